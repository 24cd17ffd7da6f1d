"""Alembic revisions: tables, views, triggers and grants."""

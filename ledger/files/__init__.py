"""Readers for the files that users and publishers really have: trades, quotes and any other table."""

"""The append-only event store, its projections, and readers for users' files."""

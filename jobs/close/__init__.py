"""The end-of-day batch."""

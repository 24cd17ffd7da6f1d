"""Ladders, exposures, P&L and risk measures, from a compiled book and its markets."""

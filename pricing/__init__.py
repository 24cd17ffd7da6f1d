"""Dates, conventions, products, curves and models. Works without a database."""

"""The claims that options resolve to. Each knows its value, what the close must decide, and what a decision leaves.

Models are imported when a claim is first priced, so that booking a trade does not wait for SciPy.
"""

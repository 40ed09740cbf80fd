"""Margins under Meek's method. Tallies depend only on who is excluded, so the search is over those
sets.

docs/meek.md proves the limits that `limits.py` uses.
"""

"""Writes proofs. Nothing here is trusted: it asks the search for choices, and the checker whether
they hold.
"""

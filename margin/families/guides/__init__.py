"""Only guides: which split to make, and where a witness may be.

A fault here can cost time, and never a bound.
"""

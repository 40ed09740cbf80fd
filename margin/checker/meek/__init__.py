"""The steps for Meek's method, whose state is the set of excluded candidates. docs/meek.md has the
argument.
"""

"""Proves: the children of a family, which between them hold all of its manipulations."""

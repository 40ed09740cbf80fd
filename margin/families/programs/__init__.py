"""Proves: the linear program of a family that has a goal."""

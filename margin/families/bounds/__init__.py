"""Proves: the count of a whole family, and the closed-form bounds on it."""

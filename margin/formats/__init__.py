"""Readers for ballot files, one a format. `detect.read` chooses among them."""

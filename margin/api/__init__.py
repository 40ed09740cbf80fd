"""The Python calls, in `calls.py`, and all that they share with the commands."""

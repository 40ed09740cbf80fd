"""A whole council: its wards, its parties, and the margin of control.

Wards share no ballots. So a change of the council is a change of each ward, and its size is the sum
of theirs, under every kind of change. `control.py` has the argument that joins the wards' bounds.
"""

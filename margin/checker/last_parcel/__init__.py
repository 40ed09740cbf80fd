"""The bound under a law in which only the last parcel carries a surplus.

More votes can elect a candidate one count sooner, and so with another parcel. A family that left
that count open would say nothing of the surplus. So here every count that may elect someone is
followed by itself: `transfers.py` goes through those, and `walk.py` through the exclusions between.
"""

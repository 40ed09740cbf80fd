"""The search under a law in which only the last parcel carries a surplus.

Its bound is the checker's own, in `checker/last_parcel/`.
"""

"""The counting rules, the exact count, and witnesses. Nothing here needs a solver or numba."""

"""Sweeps, apart from where they run: the plan of runs, and the folder of results."""

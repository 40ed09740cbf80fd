"""Sweeps, apart from where they run: their YAML, their plan, and the folder of results."""

"""Best-first search that knows nothing of any one method: the frontier, its loop, checkpoints and
results.
"""

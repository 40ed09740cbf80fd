# margin solve FILE --config configs/default.yaml
# The common settings, at their defaults. docs/settings.md lists them all.
rules: inclusive-gregory
changes: rewrite
method: families
solver: scip
engine: auto
N_F: 64             # the most nodes that a solver holds at once
R: 0                # rounds assumed to stay as they were
timeout: null       # seconds of search
solve_timeout: 20   # seconds for one solve
memory: 512         # MB for the frontier

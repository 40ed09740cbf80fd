"""The tuning constants of Meek's method.

Each trades one kind of time for another, or for memory. None can make a bound wrong.
"""


# --- The walk through the sets who continue. Leaving candidates undecided gives fewer sets, with
# weaker bounds.

# Sets in one walk. Past this, more are left undecided.
MOST_STATES = 6_000
# With no more who may go than this, every set is affordable.
ALL_DECIDED = 11
# Of one goal, by deciding its undecided.
MOST_SPLITS = 300
# How many more, or fewer, are left undecided at the next try.
MINOR_STEP = 3
# Shares of the first witness. Doing these first raises the bound sooner, and repeats work.
LADDER = (0.5, 0.91)

# --- Bounding a path's exclusions together. It closes the last ballot or two, at a program for each
# step.

# Goals for which it is tried.
MOST_JOINT = 30
# Exclusions that it goes back through.
MOST_STAGES = 5
# For one goal.
MOST_STEPS = 200
# Keep factors at one exclusion. With more, cutting their ranges takes too long.
MOST_OPEN = 5
# Votes by which a solution may break the law and not be split on.
TRIVIAL_VIOLATION = 0.002
# Of column generation, each with more kinds of removal.
MOST_PASSES = 8
PROGRAM_SECONDS = 5.0

# --- The primal heuristic. Larger programs find smaller witnesses, more slowly.

# In one visit.
MOST_PATHS_TRIED = 12
# Votes by which each try keeps clear of a tie.
CLEARANCES = (0.0, 0.0, 0.01, 0.01, 0.1, 1.0)
# Candidates whom added ballots rank in every order.
MOST_NAMED = 6
# Kinds of ballot that the integer program chooses among.
MOST_REMOVALS = 400
# Leads that it models: those that must be overturned, and then the latest.
MOST_LEADS = 24
HEURISTIC_SECONDS = 0.25

"""The tuning constants of the default method.

Each trades one kind of time for another, or for memory. None can make a bound wrong.
"""


# --- Roots: ranges of sizes. More roots raise the lower bound sooner, and repeat more work.

# The smallest range that gets a root in a hard election.
LEAST_ROOT_SIZE = 10
# The same where the whole search takes moments.
LEAST_EASY_ROOT_SIZE = 100
MOST_ROOTS = 12
# With this many seats an election counts as hard, and its roots lie closer.
MANY_SEATS = 7
# So it does with this many candidates, and then three times as many votes count as minor.
CROWD = 40

# --- Extending a family. Leaving a loser undecided gives fewer children, with weaker bounds.

# A loser with no more than this many budgets of votes is minor, and stays undecided.
MINOR = 1.0
# In a crowd, each vote that a parcel's rounding may take counts as so much budget for that.
LOST_AS_BUDGET = 2.0
# Losers who stay decided even in a crowd.
LEAST_MAJOR = 3
# Losers who stay decided in a look-ahead that uses multipliers.
MOST_MAJOR = 10
# Sets of excluded losers in one walk. Past this, more are left undecided.
MOST_STATES = 2_000
# The same for the children of one family. Room for them is set aside once.
MOST_CHILDREN = 20_000
# The same for the work of one walk: some hundredths of a second.
MOST_EFFORT = 2_000_000
# Reading this many names costs about one visit, so fewer children get no look-ahead.
NAMES_FOR_A_CHILD = 4_000_000

# --- The Lagrangian bound on the winners' quotas. It prunes whole orders of seatings, at a pass
# over the ballots each.

# With fewer seats the orders are too few for it, or for an early program, to pay.
SEVERAL_SEATS = 5
# Goals among the children, for bounding them together to pay.
LEAST_PRICED = 3
# Tries at the goals ahead, for each child that they may prune.
PRICED_FOR_A_CHILD = 5
# And in all.
MOST_PRICED = 60
# Rounds of improving the multipliers. Later ones seldom move the bound.
MOST_SWEEPS = 10
# Values that a multiplier can take. More are finer and slower.
BINS = 64
# Of a quota. A winner who keeps less by more than this is worth splitting on.
NOTABLE_SHORTFALL = 0.002
# Of the budget. A smaller cost of holding a winner back is not worth a second pass.
NOTABLE_DELAY = 0.1
# On the rankings of the trees that are kept: memory against growing them again.
MOST_CACHED_NAMES = 12_000_000

# --- Linear and integer programs. They are the tightest bounds, and the dearest.

# Stages, for a family with no goal yet to be worth a program.
LEAST_SOLVED = 3
# Seatings through which added ballots stay whole. Each doubles the flows after it.
MOST_TRACKED = 8
# Roughly, of a program's dense rows. A larger one would take gigabytes.
MOST_CELLS = 20_000_000
# Votes that one tally may lose to rounding. Less is not worth a row.
LEAST_STAKE = 0.2
# Votes that some ledger may lose, for its parcels' rounding to be worth taking together.
LEAST_SAVED = 2.0
# Votes. Where rounding can move more, whole ballots are not worth branching on.
COARSE = 12.0

# --- Choosing a split, by where a program's solution violates the law.

# As a share of the worst, or of what the bound has still to rise.
LARGE_VIOLATION = 0.3
# Votes. Below this, whole numbers matter more than splitting.
SMALL_VIOLATION = 0.5
# An exclusion out of turn by this many times any other violation is split on first.
OVERWHELMING = 5.0
# Deciding a candidate settles this many times what its votes suggest.
DECIDE_FIRST = 3.0
# An error of this share of the rounding loss is not worth a split.
TRIVIAL_ROUNDING = 0.05
# A transfer value's range is not split below this.
NARROWEST_RANGE = 1e-9
# Splits for the sake of the law's last decimal. There can be thousands of near misses.
MOST_FINE = 60
# Splits for the sake of parcels' rounding, where a few ballots of a large margin are in doubt.
MOST_FOR_FLOORS = 1_000
# The last ballot gets this many times fewer, and a margin with much in doubt this many times more.
FLOORS_FACTOR = 8
# Much is in doubt when more than one ballot in this many is.
MUCH_IN_DOUBT = 10
# Votes of surplus that a range may span before the order of events is pinned, and after.
WIDE, NARROW = 16, 2
# The same where nothing else is left to split, and more than one ballot is in doubt.
NARROWEST_SURPLUS = 0.1

# --- Making stages of the rounds that every count passes. They show parcels, and lengthen programs.

# Budgets of votes, from which a loser's exclusion is worth a stage.
MAJOR_IN_A_GAP = 3
# States with the same number out. Past this, one is unlikely to be left.
WIDEST_GAP = 60
# Whose counts are kept: memory against counting them again.
MOST_STEMS = 50

# --- Branching from the last round. It pays where the orders of exclusions are too many.

# With fewer, the families get through the orders sooner.
LEAST_CANDIDATES = 30
# Of the quota. A smaller margin turns on the order of exclusions, which this does not see.
LEAST_SHARE = 0.1
# Under the Senate's surplus, a changed paper is followed through every set of winners.
MOST_FLAT_SEATS = 8
# Groups in which someone continues. Each doubles a table.
MOST_CONTINUING = 12
# How near to the best a bound is taken: at first, and where that shows no split.
ROUGH, FINE = 0.02, 0.001
# Halvings in the search for the end of a transfer value's range. Each costs a bound.
PROBES = 5
# Of column generation, for one node. Each is a pass over the lumps.
MOST_PASSES = 60
# A transfer value's range is not split below this many 4,096ths.
NARROWEST_SHARE = 8
# Memory against grouping the ballots again.
MOST_CACHED_LUMPS = 3_000_000
# Two losers are a party if this share of their ballots name one straight after the other.
TOGETHER = 0.5

# --- The primal heuristics. A smaller first witness prunes more, and delays the search.

# For the first witness. Only an election the size of a Senate state gets this far.
MOST_NAMES_COUNTED = 2_000_000_000
# Trial counts that it gets however large the election.
LEAST_COUNTS = 30
# Tries at lifting everyone below a winner to that winner's level.
MOST_LEVELLINGS = 6
# Moves that are tried beside each empty surplus.
MOST_EMPTYINGS = 6
# Where tallies are rounded, sizes this far below one that works are each tried too.
PATCH = 6
# Votes by which a last try stays clear of ties and of the quota.
CLEARANCE = 0.01
# For each parcel at one size, in the search for parcels that round the right way.
ANNEALING_STEPS = 100
# Parcels and conditions gone through, at one size.
MOST_ANNEALING_WORK = 200_000_000
# The same for each solution that is offered, by the size of the election.
WORK_FOR_A_RANKING = 1_000
# Papers. A small step in a transfer value alters the rounding of such a parcel.
LARGE_PARCEL = 25
# Votes by which a step of annealing may well do worse.
WARMTH = 0.1

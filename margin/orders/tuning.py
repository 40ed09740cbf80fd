"""The tuning constants of the published method.

Each trades one kind of time for another, or for memory. None can make a bound wrong.
"""

# The closest contests that a top-up tries: a better first witness against a later start.
TOP_UPS = 3
# A longer run of fixed exclusions is one round: a weaker bound, but its orders would swamp us.
LONGEST_ORDERED_RUN = 4
# The last ballots of a bound take most of a solve, and only a complete order needs them.
PARTIAL_GAP = 0.01
# A larger model takes longer to build than to give up on.
MOST_SIGNATURES = 40_000

"""Constants that trade time against the range. None affects whether a bound holds."""

# Shares of the first witness's size that are tried first, so that the lower bound rises early.
LADDER = (0.125, 0.25, 0.5, 0.75)
MINOR_STEP = (
    3  # more are left undecided, each time that a walk is too wide; each widens the tallies
)
# The hunt's recounts: in all, and by the names that they read. More find smaller witnesses.
MOST_RECOUNTS, MOST_NAMES_COUNTED = 1_500, 150_000_000
MOST_MOVES = 3  # in one witness; each multiplies the counts to try
DEARER = 6  # times its size, that each further move makes a sum wait; more finds large ones sooner
LAST_EXCLUSIONS = 8  # that a move may turn; more spends recounts on candidates who cannot matter

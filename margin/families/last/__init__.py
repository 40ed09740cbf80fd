"""Branch on a count's last round, and bound each node by Lagrangian relaxation.

Claim: if the winners change, then some round is like this. Let reported losers never be seated, and
go on receiving. That count excludes a reported winner, the *victim*, while a loser continues, since
no more than `seats` can hold a quota. A node is what is known of that round. It leaves the seatings
in no order, which is why this pays in a large election.

It holds for the whole election's margin, under any law whose rounding loss has a limit that does
not depend on the order of events. That rules out NSW's parcels.

    last_round.py   a node, and the ways to split it
    lumps.py        the real ballots, grouped so that each group meets a winner at one moment
    scores.py       the Lagrangian subproblem: the most that the lumps can score at given prices
    prices.py       the bound, and the column generation that suggests its multipliers
    subproblems.py  a cache of the lumps of recent nodes
    violations.py   which split to make; parties.py groups the losers for it
    explorer.py     one visit to a node
"""

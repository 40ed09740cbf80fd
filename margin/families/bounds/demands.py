"""What the law demands of a checkpoint's tallies. The closed forms and the programs both ask here."""

from margin.families.contest import Contest
from margin.families.family import ARRIVED, DEFEAT, EXCLUDE, GAP, KIND, NEXT, QUOTA, SEAT, STANDING, WAITING, WHO, Table
from margin.families.kernels.compiled import helper


@helper
def is_short(contest: Contest, row: Table, c: int) -> bool:
    """Whether `c` must be below the quota.

    Nobody is elected between surpluses that move together, nor before their own surplus under a law of batches.
    Where exclusions move in steps, a loser's quota is noticed only once no surplus waits: they keep it till then.
    """
    kind, rules = row[KIND], contest.rules
    if row[c] != STANDING or kind in (QUOTA, NEXT, DEFEAT):
        return False
    if kind != SEAT:
        return True
    if rules.together:
        return not any_waiting(row)
    return not (rules.batches if contest.winner[c] else rules.flat)


@helper
def is_behind(contest: Contest, table: Table, j: int, c: int) -> bool:
    """Whether `c` can have no more than whoever is seated at checkpoint `j`."""
    rules, who = contest.rules, table[j, WHO]
    if c == who or rules.together or table[j, c] < (STANDING if rules.batches else ARRIVED):
        return False
    if not rules.queue:
        return True
    at = arrival(table, j, who)
    return arrival(table, j, c) == at and not in_steps(contest, table, at)


@helper
def arrival(table: Table, j: int, c: int) -> int:
    """The checkpoint at which `c`, who has the quota at `j`, reached it."""
    while table[j, c] == WAITING:
        j -= 1
    return j


@helper
def in_steps(contest: Contest, table: Table, j: int) -> bool:
    """Whether checkpoint `j` may follow an exclusion of several steps, so that a quota may have come between two."""
    if not contest.rules.flat or not j or not (table[j, GAP] or table[j - 1, KIND] == EXCLUDE):
        return False
    seatings = 0
    for i in range(j):
        seatings += table[i, KIND] == SEAT
    return seatings > 0


@helper
def any_waiting(row: Table) -> bool:
    waiting = False
    for c in range(len(row) + GAP):
        waiting |= row[c] == WAITING
    return waiting

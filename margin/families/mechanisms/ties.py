"""A tie for lowest that goes by the round before.

That refuses some ties which a lot would allow. Where two exclusions in a row are checkpoints and tallies are whole
numbers, the second to go must be a vote behind, or level and not ahead at the stage before. Under a ledger the
tallies of a program are not the law's, so there every tie is left to a lot, which can only lower a bound.
"""

from margin.families.contest import Contest
from margin.families.counted import STEP, TRUNCATION, Counted
from margin.families.family import EXCLUDE, GAP, KIND
from margin.families.kernels.compiled import light
from margin.families.rules import BACK, EXACT, Rules


@light
def look_back(rules: Rules) -> bool:
    return rules.ties == BACK


@light
def could_bind(contest: Contest, counted: Counted, j: int) -> bool:
    """Whether the rule would say something of checkpoint `j`, if the round before it were a checkpoint too."""
    whole = contest.rules.credit == EXACT and counted.drift[j, STEP] == 1
    return bool(look_back(contest.rules) and whole and counted.table[j, KIND] == EXCLUDE)


@light
def binds(contest: Contest, counted: Counted, j: int) -> bool:
    table = counted.table
    return j > 0 and table[j - 1, KIND] == EXCLUDE and not table[j, GAP] and could_bind(contest, counted, j)


@light
def worst_lag(contest: Contest, counted: Counted, j: int, more: int, less: int) -> float:
    """The most by which `more` can have trailed in the round before `j`. A lead of one vote now outweighs that."""
    reach = (contest.gain + contest.loss) * counted.budget + counted.drift[j - 1, TRUNCATION]
    return float(max(1.0, counted.high[j - 1, less] - counted.low[j - 1, more] + reach))

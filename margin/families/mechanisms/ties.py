"""A tie for lowest that goes by the round before.

That refuses some ties which a lot would allow. Where two exclusions in a row are stages and tallies
are whole numbers, the second to go must be a vote behind, or level and not ahead at the stage
before. A program's tallies are not a ledger's, so under parcels the rule is used only where the
closed forms show who was ahead. Where an exclusion goes in steps, the stage before is no stage, and
every tie is left to a lot. That can only lower a bound.
"""

from margin.families import closed_form
from margin.families.contest import Contest
from margin.families.counted import STEP, TRUNCATION, Counted, reach_at
from margin.families.family import EXCLUDE, GAP, KIND, SEAT, WHO
from margin.families.kernels.compiled import light
from margin.families.mechanisms import parcels
from margin.families.rules import BACK, EXACT, Rules


@light
def look_back(rules: Rules) -> bool:
    return rules.ties == BACK


@light
def could_bind(contest: Contest, counted: Counted, j: int) -> bool:
    """Whether the rule would say something of stage `j`, if the round before it were a
    stage too.
    """
    whole = parcels.apply(contest.rules) or (
        contest.rules.credit == EXACT and counted.drift[j, STEP] == 1
    )
    return bool(look_back(contest.rules) and whole and counted.table[j, KIND] == EXCLUDE)


@light
def binds(contest: Contest, counted: Counted, j: int) -> bool:
    table = counted.table
    in_turn = j > 0 and table[j - 1, KIND] == EXCLUDE and not table[j, GAP]
    return in_turn and contest.rules.credit == EXACT and could_bind(contest, counted, j)


@light
def worst_lag(contest: Contest, counted: Counted, j: int, more: int, less: int) -> float:
    """The most by which `more` can have trailed in the round before `j`.

    A lead of one vote now outweighs that.
    """
    reach = (contest.gain + contest.loss) * counted.budget + counted.drift[j - 1, TRUNCATION]
    return float(max(1.0, counted.high[j - 1, less] - counted.low[j - 1, more] + reach))


@light
def must_lead(contest: Contest, counted: Counted, j: int, c: int) -> bool:
    """Whether `c` must be a vote above whoever is excluded at `j`, having surely been below them a
    round before.
    """
    table = counted.table
    if (
        not (parcels.apply(contest.rules) and could_bind(contest, counted, j))
        or j == 0
        or table[j, GAP]
    ):
        return False
    reach, in_turn = (
        reach_at(contest, counted, j - 1),
        table[j - 1, KIND] == EXCLUDE or table[j - 1, KIND] == SEAT,
    )
    lead = reach.deficit + counted.low[j - 1, table[j, WHO]] - counted.high[j - 1, c]
    return bool(in_turn and closed_form.to_overtake(reach, lead) > counted.budget)

"""The exact count, under any law."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from margin.counting.by_keep_factors import count_by_keep_factors
from margin.counting.by_ledger import count_by_ledger
from margin.counting.by_sums import count_by_sums
from margin.counting.record import Count
from margin.counting.target import Target
from margin.counting.ties import Draw, by_file_order
from margin.election import Election
from margin.formats.names import is_write_in
from margin.laws.law import Credit, Law
from margin.support.errors import InputError

MOST_DRAWS = 64


def count(election: Election, law: Law, draw: Draw = by_file_order) -> Count:
    if law.write_ins_lose:
        pools = (
            frozenset(c for c in election.running if is_write_in(election.candidates[c]))
            | election.write_ins
        )
        if not pools <= election.barred:
            election = replace(election, barred=election.barred | pools)
            election.check()
    if law.is_meek:
        return count_by_keep_factors(election, law, draw)
    return (count_by_sums if law.credit is Credit.EXACT else count_by_ledger)(election, law, draw)


def count_with_lots(election: Election, law: Law, lots: Sequence[int]) -> Count:
    """The count in which each of `lots`, in turn, is the one drawn at the next tie that includes
    them.
    """
    left = deque(lots)

    def draw(tied: list[int], seating: bool) -> int:
        return left.popleft() if left and left[0] in tied else by_file_order(tied, seating)

    result = count(election, law, draw)
    if left:
        name = election.candidates[left[0]]
        raise InputError(
            f"the lot names {name} (candidate {left[0] + 1}), who is in no tie that needs one"
        )
    return result


def no_lot_matters(
    real: Count, target: Target, has_time: Callable[[], object] = lambda: True
) -> bool:
    """Whether no way of drawing the lots meets the target.

    False too if there are too many ways to try in time.
    """
    scripts: list[tuple[int, ...]] = [()]
    drawn: list[int] = []

    def draw(tied: list[int], _: bool) -> int:
        if len(drawn) >= len(script):
            scripts.extend((*drawn, other) for other in tied[1:])
        drawn.append(script[len(drawn)] if len(drawn) < len(script) else tied[0])
        return drawn[-1]

    for tried in range(MOST_DRAWS):
        if not scripts or tried + len(scripts) > MOST_DRAWS or (tried and not has_time()):
            break
        script = scripts.pop()
        drawn.clear()
        if target.is_met(real, count(real.election, real.law, draw).winners):
            return False
    return not scripts

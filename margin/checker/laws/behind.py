"""A tie for lowest between two ledgers of parcels, which goes against whoever was behind a round before."""

from typing import Any

from margin.checker.leaf import Condition, Tally
from margin.checker.moment import Moment
from margin.checker.plain import Plain
from margin.checker.question import require


class Behind(Plain):
    def condition(self, moments: list[Moment], term: list[Any]) -> Condition:
        """One who was surely behind is spared only by a lead, and ledgers are whole votes."""
        match term:
            case "leads", j, c if j and c in moments[j].row.continuing:
                row, before = moments[j].row, moments[j - 1]
                in_turn = row.kind == "exclude" and not row.gap and before.row.kind in ("exclude", "seat")
                require(in_turn and not before.reach.can_outlast(c, row.who), "it may be a tie")
                return Condition(-self.question.one, (Tally(1, j, c), Tally(-1, j, row.who)))
        return super().condition(moments, term)

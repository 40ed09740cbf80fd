"""A tie for lowest between two ledgers of parcels, which goes against whoever was behind a round
before.
"""

from typing import Any

from margin.checker.family import Kind
from margin.checker.leaf import Condition, Tally
from margin.checker.plain import Plain
from margin.checker.question import require
from margin.checker.tallied import Tallied


class Behind(Plain):
    def condition(self, forced: list[Tallied], term: list[Any]) -> Condition:
        """One who was surely behind is spared only by a lead, and ledgers are whole votes."""
        match term:
            case "leads", j, c if j and c in forced[j].stage.continuing:
                stage, before = forced[j].stage, forced[j - 1]
                in_turn = (
                    stage.kind == Kind.EXCLUDE
                    and not stage.gap
                    and before.stage.kind in (Kind.EXCLUDE, Kind.SEAT)
                )
                require(in_turn and not before.reach.can_outlast(c, stage.who), "it may be a tie")
                return Condition(-self.question.one, (Tally(1, j, c), Tally(-1, j, stage.who)))
        return super().condition(forced, term)

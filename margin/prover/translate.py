"""Between the checker's families and conditions, and the search's tables and programs."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from margin.checker import tallied as places
from margin.checker.family import Kind, Stage
from margin.checker.question import Question
from margin.checker.steps import Line, Pile
from margin.checker.tallied import Tallied
from margin.families import counted as routes
from margin.families import family as tables
from margin.families.branches.pauses import Pauses
from margin.families.branches.splits import Rule, Split
from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.mechanisms import sawtooth, ties
from margin.families.programs import conditions, flows
from margin.families.programs.assemble import Program
from margin.solvers.branch import Branch
from margin.solvers.model import Floats

_KINDS = {
    Kind.SEAT: tables.SEAT,
    Kind.EXCLUDE: tables.EXCLUDE,
    Kind.PAUSE: tables.PAUSE,
    Kind.QUOTA: tables.QUOTA,
}
_KINDS |= {Kind.NEXT: tables.NEXT, Kind.DEFEAT: tables.DEFEAT}
_SHARING = {
    routes.MOVES: places.SHARES,
    routes.MAY_MOVE: places.MAY_SHARE,
    routes.STAYS: places.STAYS,
}
SCALE = 2**40  # a dual of 1, as a whole multiplier


def search_row(question: Question, row: Stage) -> tables.Table:
    return _search_row(question.nobody, row).copy()


@lru_cache(256)  # a family shares all but its last rows with its neighbours
def _search_row(candidates: int, row: Stage) -> tables.Table:
    statuses = np.zeros(candidates + tables.EXTRA, np.int16)
    statuses[list(row.continuing)], statuses[list(row.undecided)] = (
        tables.CONTINUING,
        tables.UNDECIDED,
    )
    statuses[list(row.arrived)], statuses[list(row.waiting)] = tables.ARRIVED, tables.WAITING
    statuses[tables.GAP :] = row.gap, max(row.who, 0), _KINDS[row.kind]
    return statuses


def search_family(forced: list[Tallied]) -> tables.Family:
    last, one = forced[-1], forced[-1].question.one
    table = np.array([search_row(last.question, row) for row in last.stages])
    transfer_values = np.array([[0.0, tables.UNCAPPED]] * len(forced))
    for j, ends in last.transfer_values.items():
        transfer_values[j] = [tables.UNCAPPED if end > one else end / one for end in ends]
    return tables.Family(*last.sizes, table, transfer_values)


def split_step(last: Tallied, split: Split) -> Line | None:
    if split.rule != Rule.TRANSFER_VALUE:
        return [split.rule.value, split.j] + [split.candidate] * (split.rule != Rule.PEEL)
    low, high = last.transfer_values[split.j]
    marks = sorted(
        mark
        for mark in {round(mark * last.question.one) for mark in split.marks}
        if low < mark < high
    )
    return ["factor", split.j, *marks] if marks else None


def pause_step(pauses: Pauses) -> Line:
    sets = (np.flatnonzero(row[: tables.GAP] == tables.CONTINUING).tolist() for row in pauses.rows)
    return ["pause", pauses.j, pauses.minor, *sets]


def close_step(contest: Contest, counted: Counted, program: Program, duals: Floats) -> Line:
    """The program's duals, as multipliers of the conditions that its rows stand for."""
    step: Line = ["close"]
    for (j, more, less, form, then), dual in zip(
        program.conditions.tolist(), duals.tolist(), strict=False
    ):
        if form == conditions.TIPS:
            # it is named even at no price, since it also says that the stakes are used
            step.append(["tips", j, more, 1 - 2 * less, max(0, round(dual * SCALE))])
            continue
        if form in (conditions.SAVING, conditions.PAPERS):
            if form == conditions.SAVING:
                price = round(100 * sawtooth.PRICES[then])
                step.append(["saving", j, more, 1 - 2 * less, price, round(dual * SCALE)])
            continue
        if form == conditions.TIE:
            times = math.ceil(ties.worst_lag(contest, counted, j, more, less))
            name, dual = ["tie", j, more, times], dual / times
        elif form == conditions.KEPT:
            name = ["passes" if more == conditions.THE_QUOTA else "keeps", j]
        elif conditions.THE_QUOTA in (more, less):
            name = ["short", j, less] if form == conditions.STRICT else ["quota", j, more]
        elif form == conditions.STRICT:
            name = ["leads", j, more]
        elif then != j:
            name = ["outlasts", j, more, then, less]
        else:
            name = (
                ["largest", j, less]
                if counted.table[j, tables.KIND] == tables.SEAT
                else ["lowest", j, more]
            )
        step.append([*name, round(dual * SCALE)])
    if contest.mixed or contest.gain != contest.loss:
        height = len(program.model.row_lower)
        step += [
            ["droop", sign, round(dual * SCALE)]
            for sign, dual in zip((1, -1), duals[height - 2 : height].tolist(), strict=True)
        ]
    return [term for term in step if term == "close" or term[0] == "tips" or term[-1] > 0]


def piles(contest: Contest, counted: Counted, program: Program) -> tuple[list[Pile], Floats]:
    """The piles that a proof can branch on, and each as a sum of the columns of a program that
    merges no classes.
    """
    table, paths, arcs = counted.table, counted.routes, program.flows.arcs
    sums: dict[Pile, Floats] = {}
    seatings = np.flatnonzero(table[:, tables.KIND] == tables.SEAT).tolist()

    def note(j: int, holder: int, passed: int, kind: int, column: int, sign: float) -> None:
        if 0 <= holder < len(contest.first):
            pile = Pile(
                j, holder, kind, tuple(row for i, row in enumerate(seatings) if passed >> i & 1)
            )
            sums.setdefault(pile, np.zeros(len(program.model.cost)))[column] = sign

    for j, row in enumerate(table.tolist()):
        seated = row[tables.WHO] if row[tables.KIND] == tables.SEAT else -1
        for column in range(program.removals):
            k = column % len(paths.size)
            moves = paths.moves[j, k] if paths.holder[j, k] == seated else routes.MOVES
            note(
                j,
                int(paths.holder[j, k]),
                int(paths.most[j, k]),
                _SHARING[moves if paths.sure[j, k] else routes.MAY_MOVE],
                column,
                -1.0,
            )
        for a, arc in enumerate(arcs.tolist()):
            if arc[flows.FIRST] <= j < arc[flows.UNTIL]:
                kind = (
                    places.STAYS
                    if arc[flows.ROLE] == flows.STOPS and arc[flows.HOLDER] == seated
                    else places.SHARES
                )
                note(j, arc[flows.HOLDER], arc[flows.LAYER], kind, program.removals + a, 1.0)
    distinct = {
        row.tobytes(): pile for pile, row in sums.items() if program.model.integer[row != 0].all()
    }
    chosen = list(distinct.values())
    return chosen, np.array([sums[pile] for pile in chosen]).reshape(
        len(chosen), len(program.model.cost)
    )


def branch_steps(
    contest: Contest,
    counted: Counted,
    program: Program,
    piles: list[Pile],
    tree: Sequence[Branch | Floats],
) -> list[Line]:
    """A tree of branches on whole numbers.

    A sum's dual is the multiplier of whichever limit it has.
    """
    width, height = len(program.model.cost), len(program.model.row_lower)
    steps: list[Line] = []
    limits: list[set[tuple[int, int]]] = [set()]
    for node in tree:
        limited = limits.pop()
        if isinstance(node, Branch):
            sign, index = 1 if node.above_first else -1, node.column - width
            steps.append(
                [
                    "whole",
                    sign,
                    node.edge + 1 if sign > 0 else -node.edge,
                    *(_flat(piles[index]) if index >= 0 else ()),
                ]
            )
            limits += [limited | {(index, -sign)}, limited | {(index, sign)}]
        else:
            weights = [
                (sign, piles[i], round(sign * node[height + i] * SCALE))
                for i, sign in sorted(limited)
                if i >= 0
            ]
            terms = [
                ["pile", sign, *_flat(pile), weight] for sign, pile, weight in weights if weight > 0
            ]
            steps.append(close_step(contest, counted, program, node) + terms)
    return steps


def _flat(pile: Pile) -> list[int]:
    return [*pile[:3], *pile[3]]

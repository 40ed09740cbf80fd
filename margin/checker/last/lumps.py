"""The real ballots on their way to the last round, in lumps that each meet a winner at one moment.

A ballot that comes to a winner before they have the quota leaves at their transfer value, and one
that comes later passes by whole. Which it is depends only on when it left the winner before, and on
the set of losers in between. So ballots that leave one lump and wait for the same losers are a lump
again. Losers who had gone before the quota came do not matter.

Where an exclusion takes several steps, the quota may come between two of them. A loser has then
*gone* once the first step is over, and that moves only whole papers. So they still matter to a
ballot that has met a winner.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from margin.checker.last.facts import Facts, Winner
from margin.checker.plain import Plain
from margin.checker.question import NOBODY, Array, Question, Set, kinds


class Lumps(NamedTuple):
    """Those that come next after some lumps of the level before, or at the start after the one lump
    of all.
    """

    parent: Array
    # the winner whom it meets; or where it ends: a holder, the first of a continuing group, or
    # nobody
    who: Array
    papers: Array
    at_first: Array  # it lies with them at the first exclusion, and they are late
    sure: Array  # it comes before they have the quota
    # for the undecided, and then for each continuing group: whether they may hold it on the way
    stops: list[Array]


class Level(NamedTuple):
    meeting: Lumps
    stopping: Lumps


def levels(law: Plain, facts: Facts, timing: dict[int, str]) -> list[Level]:
    """`timing` may also be `first`: they have the quota on first preferences, and so receive
    nothing more.
    """
    winners = tuple(
        (w, timing[w], winner._replace(low=0, high=0)) for w, winner in facts.winners.items()
    )
    prompt_is_sure = law.in_value and len(law.ways_to_go) == 1
    losers = facts.undecided, facts.continuing
    return _levels(law.question, winners, *losers, prompt_is_sure, law.excludes_at_once)


@lru_cache(8)  # cases that differ only in a transfer value's range come one after another
def _levels(
    question: Question,
    known: tuple[tuple[int, str, Winner], ...],
    undecided: Set,
    continuing: tuple[tuple[int, ...], ...],
    prompt_is_sure: bool,
    excludes_at_once: bool,
) -> list[Level]:
    winners, timing = {w: winner for w, _, winner in known}, {w: timing for w, timing, _ in known}
    order, base, rankings = question.order, question.base, len(question.election.counts)
    first_loser, first = (
        _first_of(question, question.running - question.targets),
        _first_of(question, question.running),
    )
    # A ballot goes no further than a short winner, or than the last name of a group in which
    # someone continues.
    end = question.first_of([w for w, winner in winners.items() if winner.state == "short"])
    holder = end % base
    for group in continuing:
        holder = np.where((last := _last_of(question, frozenset(group))) < end, group[0], holder)
        end = np.minimum(end, last)
    met = [np.full(rankings, question.end, np.int32)]
    for w, winner in winners.items():
        meets = (order[w] < end) & (
            order[w] <= {"first": first, "early": first_loser}.get(timing[w], end)
        )
        for waited_for in winner.not_out:
            meets &= _last_of(question, waited_for) > order[w]
        entry = np.where(meets, order[w], question.end)
        for place, other in enumerate(met):  # keep each ballot's meetings in order
            met[place], entry = np.minimum(other, entry), np.maximum(other, entry)
        met += [entry] if winner.state != "short" else []

    late, early = (
        np.array([timing.get(c) in names for c in range(base)])
        for names in (["late"], ["early", "first"])
    )
    quick = np.array(
        [
            c in winners and prompt_is_sure and (timing[c] == "late" or bool(winners[c].out))
            for c in range(base)
        ]
    )
    which, parent, start = (
        np.arange(rankings),
        np.zeros(rankings, np.int64),
        np.full(rankings, -1, np.int32),
    )
    # it has named no loser, and met only early winners
    prompt, found = np.ones(rankings, np.bool_), list[Level]()

    def lumps(rows: Array, who: Array, at: Array, key: Array, sure: Array) -> tuple[Lumps, Array]:
        at_first = prompt[rows] & (at < first_loser[rows]) & late[who]
        code = kinds(key.astype(np.int64) * 2 * base + np.where(at_first, base, 0) + who)[1]
        distinct, lump = kinds(parent[rows] * (code.max(initial=0) + 1) + code)
        one, papers = np.zeros(len(distinct), np.int64), np.zeros(len(distinct), np.int64)
        one[lump] = np.arange(len(rows))
        np.add.at(papers, lump, question.election.counts[rows])
        stops = [
            _names_between(question, losers, rows[one], start, at[one])
            for losers in (undecided, *continuing)
        ]
        return Lumps(parent[rows[one]], who[one], papers, at_first[one], sure[one], stops), lump

    for entries in met:
        done, which = which[entries[which] == question.end], which[entries[which] < question.end]
        key = np.zeros(len(done), np.int64)
        for among in (undecided, *continuing):
            key = kinds(
                2 * key + np.where(_names_between(question, among, done, start, end[done]), 1, 0)
            )[1]
        stopping, _ = lumps(done, holder[done], end[done], key, np.ones(len(done), np.bool_))

        at, key = entries[which], np.zeros(len(which), np.int64)
        pairs, pair = kinds(
            np.where(start[which] < 0, question.nobody, start[which] % base) * base + at % base
        )
        for place, code in enumerate(pairs):
            before, w = divmod(code, base)
            out = winners[w].out if excludes_at_once or before == question.nobody else NOBODY
            key[pair == place] = _sets_between(question, before, w, out)[which[pair == place]]
        sure = (key == 0) & ((start[which] < 0) | (prompt[which] & quick[at % base]))
        key = key * base + np.where(start[which] < 0, 0, start[which] % base)
        meeting, lump = lumps(which, at % base, at, key, sure)
        found.append(Level(meeting, stopping))
        parent[which], start[which], prompt[which] = (
            lump,
            at,
            prompt[which] & (at < first_loser[which]) & early[at % base],
        )
    return found


@lru_cache(2)
def _first_of(question: Question, among: Set) -> Array:
    return question.first_of(among)


@lru_cache(32)
def _last_of(question: Question, among: Set) -> Array:
    return np.asarray(question.order[list(among)].max(axis=0))


def _names_between(
    question: Question, among: Collection[int], rows: Array, start: Array, at: Array
) -> Array:
    found, since = np.zeros(len(rows), np.bool_), start[rows]
    for c in among:
        found |= (since < (entry := question.order[c].take(rows))) & (entry < at)
    return found


@lru_cache(256)
def _sets_between(question: Question, before: int, w: int, out: Set) -> Array:
    """For each ranking, a number for the set of losers between two winners, less those `out`. 0 is
    the empty set.
    """
    # the last stays empty
    order, sets = question.order, np.zeros(len(question.election.counts) + 1, np.int64)
    since = -1 if before == question.nobody else order[before]
    for c in question.running - question.targets - out:
        sets = kinds(
            2 * sets + np.append(np.where((since < order[c]) & (order[c] < order[w]), 1, 0), 0)
        )[1]
    return sets[:-1].astype(np.int32)

"""The real ballots after a family's `next` stage, in lumps that each meet a winner at one moment.

A ballot that comes to a winner before they have the quota leaves at their transfer value, and one
that comes later passes by whole. It comes once it has left the winner before and all the losers
ahead of it have gone. So ballots that leave one lump, and rank the same losers ahead of the same
next winner, are a lump again.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from margin.checker.question import Array, Question, Set, kinds
from margin.checker.tallied import Tallied


class Level(NamedTuple):
    """The lumps that come next after those of the level before, or at the start after the one lump
    of all.
    """

    parent: Array
    who: Array
    least: Array  # its forced value in the `next` stage
    most: Array
    example: Array  # one of its rankings
    at: Array  # where that names the winner, as an entry of `order`
    # its winner waits, and someone undecided may have held it while their pile closed
    may_pass_by: Array
    entries: Array  # for every ranking: where it names its winner of this level, or `end`
    lump_of: Array  # and then its lump


@lru_cache(1)
def levels(tallied: Tallied) -> list[Level]:
    question, stage = tallied.question, tallied.stage
    winners = sorted(stage.present & question.targets)
    # Whoever waits meets only their own pile.
    met = [
        np.where((tallied.holder == w) | (w in stage.continuing), question.order[w], question.end)
        for w in winners
    ]
    ahead = _losers_ahead(question, (stage.continuing | stage.undecided) - question.targets)
    doubtful = np.isin(tallied.holder, list(stage.waiting)) & (
        question.first_of(stage.undecided) < tallied.at
    )
    worth = tallied.worth("least"), tallied.worth("most")
    lump_of, found = np.zeros(len(tallied.at), np.int64), list[Level]()
    for entries in np.sort(met, axis=0):
        if not len(rankings := np.flatnonzero(entries < question.end)):
            break
        who, parents = question.named(entries[rankings]), lump_of[rankings]
        distinct, lump = kinds((parents * question.base + who) * ahead.size + ahead[who, rankings])
        one, (least, most) = (
            np.zeros(len(distinct), np.int64),
            np.zeros((2, len(distinct)), np.int64),
        )
        one[lump] = np.arange(len(rankings))
        np.add.at(least, lump, worth[0][rankings])
        np.add.at(most, lump, worth[1][rankings])
        lump_of = np.zeros_like(lump_of)
        lump_of[rankings] = lump
        example = rankings[one]
        passes = doubtful[example] & (who[one] == tallied.holder[example])
        found.append(
            Level(
                parents[one],
                who[one],
                least,
                most,
                example,
                entries[example],
                passes,
                entries,
                lump_of,
            )
        )
    return found


@lru_cache(8)
def _losers_ahead(question: Question, losers: Set) -> Array:
    """For each winner and ranking, a number for the set of these losers that it ranks ahead of
    them.
    """
    winners = sorted(question.targets)
    places = question.order[winners]
    sets = np.zeros(places.shape, np.int64)
    for done, c in enumerate(losers, 1):
        sets = 2 * sets + np.where(question.order[c] < places, 1, 0)
        if done % 30 == 0 or done == len(losers):  # number them afresh, before they grow too large
            sets = kinds(sets.ravel())[1].reshape(places.shape)
    ahead = np.zeros(question.order.shape, np.int32)
    ahead[winners] = sets
    return ahead

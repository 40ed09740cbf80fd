"""A second checker of proofs, meant to be read from top to bottom.

    python reference.py FILE.blt PROOF

It prints the lower bound that the proof establishes, or says why it refuses and exits with 1.
It uses the standard library and exact fractions, and shares no code with the rest of margin-stv.
It knows forward proofs under `wigm` and `scottish`, for every kind of change and every target.

THE CLAIM
    No change of fewer than `lower` ballots meets the target, however the lots are drawn. The
    usual target is that some reported winner loses.

THE ARGUMENT
    1. A count that meets the target passes through a *goal*: a reported loser reaches the quota,
       or a reported winner is excluded. Until then it only seats reported winners and excludes
       reported losers.
    2. A *family* is all the changed counts that pass through some listed stages. The proof starts
       from the family with no stages, which is every count, and splits families into smaller ones.
    3. The real ballots can be counted along a family's stages, whether or not they justify them.
       That is the *forced count*. A changed count's tallies can differ from the forced ones only
       by what the changed ballots are worth.
    4. A family is closed when its stages need more than that: either by a direct test, or by a
       weighted sum of its conditions which stays below 0 whatever is changed.
    5. When every family is closed, no goal can be reached.

    Nothing is taken on trust from the proof. It only says which split or weights to try next.

SYMBOLS
    Q, Q+     the least and the greatest quota that the changes allow
    up, down  the most votes that the changes can add to all tallies together, and take from them
    f[j]      the transfer value at stage j: the surplus over the winner's tally

The manual's page on this checker works through a whole proof by hand.
"""

import gzip
import hashlib
import io
import json
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, pairwise, product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

Votes = Fraction | int
Ranking = tuple[int, ...]  # candidates, numbered from 0
Group = frozenset[int]  # of candidates
NOBODY: Group = frozenset()

LAWS = ("wigm", "scottish")
CHANGES = ("rewrite", "add", "remove", "any")
LAST_DECIMAL = Fraction(1, 100_000)  # Scotland cuts a ballot's value to five places
MOST_COUNTS = 10_000  # that the lots can lead to
MOST_SEATINGS = 12  # in a family that is closed by weights, since each doubles the work
MOST_BYTES = 2**28  # of a proof, unpacked


class Refused(Exception):
    """The proof does not hold, or is of a kind that this checker does not know."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Refused(reason)


# -------------------------------------------------------------------------------------------------
# 1. The election


@dataclass(frozen=True, eq=False)
class Election:
    candidates: int
    seats: int
    withdrawn: Group
    ballots: dict[Ranking, int]  # how many papers have each ranking

    @property
    def running(self) -> Group:
        return frozenset(range(self.candidates)) - self.withdrawn

    @property
    def papers(self) -> int:
        return sum(self.ballots.values())

    def quota(self, more_papers: int = 0) -> int:
        """Droop's."""
        return max(0, self.papers + more_papers) // (self.seats + 1) + 1

    def digest(self) -> str:
        """The fingerprint by which a proof names its ballots."""
        rankings = sorted(self.ballots)
        numbers = [self.candidates, len(self.withdrawn), *sorted(self.withdrawn), len(rankings)]
        numbers += [self.ballots[ranking] for ranking in rankings]
        numbers.append(0)
        for ranking in rankings:
            numbers.append(numbers[-1] + len(ranking))
        choices = [c for ranking in rankings for c in ranking]
        packed = struct.pack(f"<{len(numbers)}q{len(choices)}h", *numbers, *choices)
        return hashlib.sha256(packed).hexdigest()


def read_blt(text: str) -> Election:
    """Plain BLT only. Skipped, equal and repeated ranks need a policy, so they are refused."""
    lines = [(number, line.partition("#")[0]) for number, line in enumerate(text.splitlines(), 1)]
    rows = (_whole_numbers(line, number) for number, line in lines if line.strip())
    number, header = next(rows, (1, []))
    require(len(header) == 2, f"line {number}: expected the numbers of candidates and seats")
    candidates, seats = header
    require(0 < seats < candidates < 2**15, f"line {number}: the seats do not fit the candidates")

    withdrawn: set[int] = set()
    ballots: Counter[Ranking] = Counter()
    for number, row in rows:
        if row == [0]:  # the names follow, and play no part
            return Election(candidates, seats, frozenset(withdrawn), dict(+ballots))
        if not ballots and all(-candidates <= mark < 0 for mark in row):
            withdrawn.update(-mark - 1 for mark in row)
            continue
        require(len(row) > 1 and row[-1] == 0, f"line {number}: a ballot must end in 0")
        papers, *marks, _ = row
        is_plain = len(set(marks)) == len(marks) and all(0 < m <= candidates for m in marks)
        require(0 <= papers < 2**50 and is_plain, f"line {number}: this is no plain ballot")
        if ranking := tuple(mark - 1 for mark in marks if mark - 1 not in withdrawn):
            ballots[ranking] += papers
    raise Refused("the file ends without the 0 that closes the ballots")


def _whole_numbers(line: str, number: int) -> tuple[int, list[int]]:
    try:
        return number, [int(word) for word in line.split()]
    except ValueError:
        raise Refused(f"line {number}: this checker reads only whole numbers here") from None


# -------------------------------------------------------------------------------------------------
# 2. The real count


class Papers(NamedTuple):
    """Ballots with one ranking. They lie with its first candidate."""

    ranking: Ranking
    number: int
    value: Votes


def cut(value: Votes) -> Votes:
    return value // LAST_DECIMAL * LAST_DECIMAL


def possible_winners(election: Election, law: str) -> set[Group]:
    """The winners of the unchanged ballots, under every way of drawing the lots.

    In each round, if anyone has the quota, the highest is seated and all of their ballots move on
    at the transfer value. Otherwise the lowest is excluded. Whoever has the quota gets no more.
    """
    quota, outcomes = election.quota(), set[Group]()
    first = [Papers(ranking, number, 1) for ranking, number in election.ballots.items()]
    rounds: list[tuple[list[Papers], Group, Group, list[dict[int, Votes]]]]
    rounds = [(first, election.running, NOBODY, [])]
    for _ in range(MOST_COUNTS):
        if not rounds:
            return outcomes
        piles, left, seated, earlier = rounds.pop()
        tallies: dict[int, Votes] = dict.fromkeys(left, 0)
        for papers in piles:
            tallies[papers.ranking[0]] += papers.number * papers.value
        reached = frozenset(c for c in left if tallies[c] >= quota)
        vacancies = election.seats - len(seated)
        if len(reached) == vacancies or len(left) <= vacancies:
            outcomes.add(seated | (reached if len(reached) == vacancies else left))
            continue

        # Scotland settles a tie by the latest round in which the tied differed.
        tied, extreme = list(reached or left), max if reached else min
        for then in [tallies, *(reversed(earlier) if law == "scottish" else [])]:
            level = extreme(then[c] for c in tied)
            tied = [c for c in tied if then[c] == level]

        for who in tied:
            transfer_value = Fraction(tallies[who] - quota) / tallies[who] if reached else 1
            moved = [papers for papers in piles if papers.ranking[0] != who]
            for ranking, number, value in (p for p in piles if p.ranking[0] == who):
                value *= transfer_value
                if onward := tuple(c for c in ranking[1:] if c in left and c not in reached):
                    moved.append(Papers(onward, number, cut(value) if law == "scottish" else value))
            rounds.append((moved, left - {who}, seated | (reached & {who}), [*earlier, tallies]))
    raise Refused("the lots can be drawn in too many ways")


@dataclass(frozen=True, eq=False)
class Question:
    """Can changes of one kind meet the target?"""

    election: Election
    law: str
    changes: str
    outcomes: set[Group]  # of the unchanged ballots
    targets: Group  # any of them is to lose; or, if `to_elect`, the one of them is to win
    to_elect: bool
    may_be_seated: Group  # on the way to a goal. For anyone else, reaching the quota is a goal.

    def is_met_by(self, winners: Group) -> bool:
        return (self.targets <= winners) == self.to_elect

    @property
    def adds(self) -> bool:
        return self.changes != "remove"

    @property
    def removes(self) -> bool:
        return self.changes != "add"


# -------------------------------------------------------------------------------------------------
# 3. Families of counts


class Stage(NamedTuple):
    """The start of one round of a changed count. Whoever is in none of its groups is out.

    Its kind says what happens in the round:
    seat     the surplus of `who` moves on
    exclude  `who` is lowest, and is excluded
    pause    nobody has the quota
    quota    `who` has the quota, and that is a goal
    next     not yet said: this is the round after a family's last
    """

    kind: str
    who: int
    after_gap: bool  # any number may have been excluded since the stage before
    continuing: Group
    undecided: Group = NOBODY  # either continuing or already excluded
    arrived: Group = NOBODY  # have just reached the quota
    waiting: Group = NOBODY  # reached it earlier, and their surplus has not moved yet
    transfer_values: tuple[Votes, Votes] = (0, 1)  # the family holds only counts in this range

    @property
    def present(self) -> Group:
        return self.continuing | self.arrived | self.waiting

    @property
    def short(self) -> Group:
        """Those who cannot have the quota in this round."""
        return self.continuing if self.kind in ("seat", "exclude", "pause") else NOBODY

    def deciding(self, continuing: Group = NOBODY, out: Group = NOBODY) -> "Stage":
        return self._replace(
            continuing=(self.continuing | continuing) - out,
            undecided=self.undecided - continuing - out,
        )


Stages = tuple[Stage, ...]
Pile = tuple[int, ...]  # a stage, a holder, 1 if they are not sure, and the seatings passed


@dataclass(frozen=True)
class Family:
    """The counts that pass through these stages, after `fewest` to `most` changes.

    Every seating so far is listed. The last stage is a goal, unless it is a seating.
    """

    question: Question
    fewest: int
    most: int
    stages: Stages = ()
    limits: dict[tuple[Pile, int], int] = field(default_factory=dict)
    """For a pile and a sign: the sign times the net change in its papers is at least this.
    The empty pile stands for the quota itself."""

    @property
    def has_goal(self) -> bool:
        return bool(self.stages) and self.stages[-1].kind != "seat"

    def having(self, j: int, *stages: Stage) -> "Family":
        """With these in place of stage j. Forgetting the limits only makes a family larger."""
        return replace(self, stages=(*self.stages[:j], *stages, *self.stages[j + 1 :]), limits={})


def following(question: Question, stages: Stages) -> Stage:
    """The round that comes straight after these."""
    if not stages:
        return Stage("next", -1, False, question.election.running)
    last = stages[-1]
    leaving = {last.who} if last.kind in ("seat", "exclude") else NOBODY
    waiting = (last.arrived | last.waiting) - leaving
    return Stage("next", -1, False, last.continuing - leaving, last.undecided, NOBODY, waiting)


def settled(family: Family) -> Family | None:
    """Decide whoever the neighbouring stages decide. None if the stages contradict each other.

    Nobody comes back, and without a gap nobody leaves but the one whom a stage names.
    """
    stages = list(family.stages)
    for j, stage in enumerate(stages):
        before = following(family.question, tuple(stages[:j]))
        left = before.present | before.undecided
        if not stage.present <= left:
            return None
        if not stage.after_gap and not before.present <= stage.present | stage.undecided:
            return None
        stayed = NOBODY if stage.after_gap else stage.undecided & before.continuing
        stages[j] = stage.deciding(continuing=stayed, out=stage.undecided - left)
    for j in reversed(range(1, len(stages))):
        unsure, later = stages[j - 1].undecided, stages[j]
        out = NOBODY if later.after_gap else unsure - later.present - later.undecided
        stages[j - 1] = stages[j - 1].deciding(continuing=unsure & later.present, out=out)
    return replace(family, stages=tuple(stages))


def require_well_formed(family: Family) -> None:
    """What the rest of this file takes for granted. A proof lists stages, so it is checked."""
    question, seated = family.question, NOBODY
    for j, stage in enumerate(family.stages):
        groups = stage.continuing, stage.undecided, stage.arrived, stage.waiting
        require(sum(map(len, groups)) == len(NOBODY.union(*groups)), "someone is in two groups")
        require(question.targets <= stage.present | seated, "a target is undecided, or out")
        has_quota = stage.arrived | stage.waiting
        require(has_quota <= question.may_be_seated, "it seats one whose quota is a goal")
        if stage.kind == "seat":
            require(stage.who in has_quota, "it seats one who lacks the quota")
            seated |= {stage.who}
            continue
        if stage.kind == "quota":
            can_happen = stage.who in stage.continuing - question.may_be_seated
            require(can_happen and not stage.arrived, "a quota stage names the wrong candidate")
        else:
            can_happen = stage.kind == "pause" or stage.who in stage.continuing
            require(can_happen and not has_quota, "a stage excludes one who cannot go then")
        if stage.kind == "exclude" and question.to_elect:
            require(stage.who not in question.targets, "it excludes the one who is to be elected")
        else:
            is_goal = stage.kind == "quota" or stage.who in question.targets
            require(is_goal == (j == len(family.stages) - 1), "a family must end at its first goal")


# -------------------------------------------------------------------------------------------------
# 4. The forced count


@dataclass(frozen=True, eq=False)
class History:
    """What is known of a real ballot's way to a stage.

    An undecided candidate may have held it while a surplus moved without it. So its value is a
    range, and the top of that is lower if we know that its present holder has it.
    """

    least: Votes = 1
    most: Votes = 1
    most_if_held: Votes = 1
    surely_passed: tuple[int, ...] = ()  # seatings, by their stages
    passed_if_held: tuple[int, ...] = ()
    may_have_passed: tuple[int, ...] = ()

    def after_gap(self) -> "History":
        """An undecided candidate may have gone in the gap, and handed it on whole."""
        return replace(self, most_if_held=self.most, passed_if_held=self.surely_passed)

    def through_seating(self, j: int, least: Votes, most: Votes, is_sure: bool) -> "History":
        return History(
            self.least * least,
            self.most * most if is_sure else self.most,
            self.most_if_held * most,
            (*self.surely_passed, j) if is_sure else self.surely_passed,
            (*self.passed_if_held, j),
            (*self.may_have_passed, j),
        )


class Place(NamedTuple):
    """Where the real ballots with one ranking are, at one stage."""

    holder: int | None  # their first choice who surely can hold them
    ahead: Ranking  # the undecided whom they rank higher, and who may have them instead
    history: History


@dataclass(frozen=True, eq=False)
class Tallied:
    """One stage of the forced count, and what the changes can do to it.

    A true tally lies between `low - r` and `high + a`, where the r of all candidates add up to at
    most `down`, and the a to at most `up - spent`. That holds at the first stage, since a ballot
    is one vote. An exclusion only moves votes. A seating passes on all that is over the quota, so
    it hands the winner's a and r on to others, and makes neither larger.
    """

    question: Question
    sizes: tuple[int, int]
    before: "Tallied | None"
    stage: Stage
    places: list[Place]  # for each ranking of the election, in order
    low: dict[int | None, Votes]
    high: dict[int | None, Votes]
    elected: Group  # all who have reached the quota so far
    spent: Votes  # what those who had the quota before this stage lacked of it
    lost: Votes  # the most value that Scotland's cuts have destroyed
    grain: Votes  # a tally that is short of the quota is short by this much at least
    is_held_short: bool = True  # false only when looking ahead

    @property
    def number(self) -> int:
        return self.before.number + 1 if self.before else 0

    @property
    def quotas(self) -> tuple[int, int]:
        fewest, most = self.sizes
        net = {"rewrite": (0, 0), "add": (fewest, most), "remove": (-most, -fewest)}
        least, greatest = net.get(self.question.changes, (-most, most))
        return self.question.election.quota(least), self.question.election.quota(greatest)

    @property
    def up(self) -> int:
        return self.sizes[1] if self.question.adds else 0

    @property
    def down(self) -> Votes:
        return (self.sizes[1] if self.question.removes else 0) + self.lost

    def lack(self, group: Iterable[int]) -> Votes:
        """What must be added for all of these to have the quota."""
        return sum(max(0, self.quotas[0] - self.high[c]) for c in group)

    def excess(self, group: Iterable[int]) -> Votes:
        """What must be taken away for none of these to have it."""
        greatest_short = self.quotas[1] - self.grain
        return sum(max(0, self.low[c] - greatest_short) for c in group if self.is_held_short)

    # Every true count passes each of the following tests.

    def can_reach_quota(self, group: Iterable[int]) -> bool:
        return self.spent + self.lack(group) <= self.up

    def can_stay_short(self, group: Iterable[int]) -> bool:
        return self.excess(group) <= self.down

    def can_close(self, lead: Votes) -> bool:
        return lead <= self.up + self.down

    def can_be_highest(self, w: int, rivals: Group) -> bool:
        return all(self.can_close(self.low[c] - self.high[w]) for c in rivals)

    def can_be_lowest(self, c: int, continuing: Group) -> bool:
        """Keeping everyone short uses some of `down`, and the rest may all be taken from c.
        Everyone who is still below c must then be raised to that level."""
        level = self.low[c] - self.excess([c]) - (self.down - self.excess(continuing))
        raised = sum(max(0, level - self.high[d]) for d in continuing - {c})
        return self.can_stay_short(continuing) and self.spent + raised <= self.up

    def outlasting(self, c: int, undecided: Group) -> Group:
        """Those of the undecided who can still be continuing when c is lowest."""
        return frozenset(
            d for d in undecided - {c} if self.can_close(self.spent + self.low[c] - self.high[d])
        )

    def goes_on(self, stage: Stage) -> bool:
        """A count ends when no more are left than seats. So a loser is elected without a quota
        only by an exclusion that leaves exactly enough."""
        surely_left, seats = len(stage.continuing | self.elected), self.question.election.seats
        if self.question.to_elect and stage.kind == "exclude" and surely_left > seats + 1:
            return False
        return surely_left + len(stage.undecided) > seats

    def transfer_values(self) -> tuple[Votes, Votes]:
        """The range of the true transfer value at this seating. It rises with the tally."""
        w, (least_quota, greatest_quota) = self.stage.who, self.quotas
        least = surplus_share(self.low[w] - self.down, greatest_quota)
        most = surplus_share(self.greatest_pile(), least_quota)
        return max(least, self.stage.transfer_values[0]), min(most, self.stage.transfer_values[1])

    def greatest_pile(self) -> Votes:
        """What the other arrivals lack cannot go to the winner as well."""
        w = self.stage.who
        spent = self.spent + self.lack(self.stage.arrived) - self.lack([w])
        return self.high[w] + self.up - spent


def surplus_share(tally: Votes, quota: int) -> Votes:
    return Fraction(tally - quota) / tally if tally > quota else 0


def histories_after(before: Tallied) -> list[History]:
    """At a seating the winner's ballots move on at the forced count's own transfer value."""
    w, (least_quota, greatest_quota) = before.stage.who, before.quotas
    if before.stage.kind != "seat":
        return [place.history for place in before.places]
    least = surplus_share(before.low[w], greatest_quota)
    most = surplus_share(before.high[w], least_quota)

    @cache
    def moved(history: History, is_sure: bool) -> History:
        return history.through_seating(before.number, least, most, is_sure)

    return [
        moved(history, not ahead) if holder == w else history
        for holder, ahead, history in before.places
    ]


def place_ballots(election: Election, before: Tallied | None, stage: Stage) -> list[Place]:
    histories = histories_after(before) if before else [History()] * len(election.ballots)
    if stage.after_gap:
        histories = list(map(cache(History.after_gap), histories))
    holders = [place.holder for place in before.places] if before else [None] * len(histories)
    can_receive, places = stage.continuing | stage.arrived, []
    for ranking, was_with, history in zip(election.ballots, holders, histories, strict=True):
        holder, ahead = None, []
        for c in ranking:
            if c == was_with if was_with in stage.waiting else c in can_receive:
                holder = c
                break
            if c in stage.undecided:
                ahead.append(c)
        places.append(Place(holder, tuple(ahead), history))
    return places


def papers_at(election: Election, places: list[Place]) -> Counter[Place]:
    papers: Counter[Place] = Counter()
    for place, number in zip(places, election.ballots.values(), strict=True):
        papers[place] += number
    return papers


@lru_cache(64)
def tally(
    question: Question, sizes: tuple[int, int], before: Tallied | None, stage: Stage
) -> Tallied:
    """Count the real ballots at one more stage.

    An undecided candidate's bounds are for the case that they are continuing.
    """
    election = question.election
    places = place_ballots(election, before, stage)
    low: dict[int | None, Votes] = dict.fromkeys([*election.running, None], 0)
    high = dict(low)
    for (holder, ahead, history), papers in papers_at(election, places).items():
        low[ahead[0] if ahead else holder] += papers * history.least
        high[holder] += papers * history.most_if_held
        for c in ahead:
            high[c] += papers * history.most
    if before is None:
        return Tallied(question, sizes, None, stage, places, low, high, stage.arrived, 0, 0, 1)

    for w in stage.waiting:  # they receive nothing
        high[w] = min(high[w], before.high[w])
    # One who was short a round before can since have had only what moved in that round.
    for w in NOBODY if stage.after_gap else stage.arrived & before.stage.short:
        high[w] = min(high[w], before.quotas[1] + before.down + most_moved(before))

    elected, spent = (
        before.elected | stage.arrived,
        before.spent + before.lack(before.stage.arrived),
    )
    lost, grain = rounding_after(before)
    return Tallied(question, sizes, before, stage, places, low, high, elected, spent, lost, grain)


def most_moved(now: Tallied) -> Votes:
    if now.stage.kind == "exclude":
        return now.high[now.stage.who]
    return max(0, now.high[now.stage.who] - now.quotas[0]) if now.stage.kind == "seat" else 0


def rounding_after(now: Tallied) -> tuple[Votes, Votes]:
    """`lost` and `grain` for the next stage. Only a seating changes them."""
    lost, grain = now.lost, now.grain
    if now.stage.kind != "seat":
        return lost, grain
    is_scottish = now.question.law == "scottish"
    if is_scottish:  # each paper that moves, real or added, loses less than the last decimal
        papers = papers_at(now.question.election, now.places)
        moving = sum(number for place, number in papers.items() if place.holder == now.stage.who)
        lost += LAST_DECIMAL * (moving + now.up)
    if now.transfer_values()[1] > 0:
        # If all values are multiples of 1/d, the transfer value's denominator is at most d times
        # the tally, and the new values are multiples of 1 over d times that.
        grain = LAST_DECIMAL if is_scottish else Fraction(grain) ** 2 / max(1, now.greatest_pile())
    return lost, grain if grain > Fraction(1, 10**20) else 0  # too fine to be of use


def is_possible(now: Tallied) -> bool:
    """Whether the changes can bring about what the stage says."""
    stage = now.stage
    if stage.kind == "exclude":
        return now.can_be_lowest(stage.who, stage.continuing)
    if stage.kind == "seat":
        least, most = now.transfer_values()
        if least > most or not now.can_be_highest(stage.who, stage.arrived | stage.waiting):
            return False
    needing_quota = {stage.who} if stage.kind == "quota" else stage.arrived
    return now.can_reach_quota(needing_quota) and now.can_stay_short(stage.short)


class Forced(NamedTuple):
    """Of a stage's undecided: those who can only be continuing, and those who can only be out."""

    continuing: Group
    out: Group


def forced_by_exclusions(counted: list[Tallied]) -> list[Forced] | None:
    """Whoever was excluded was then no higher than all who still continue, and tallies only grow.

    None if someone who is out cannot have been.
    """
    election, found = counted[0].question.election, []
    once_had: dict[int, Votes] = dict.fromkeys(election.running, 0)
    for ranking, papers in election.ballots.items():
        once_had[ranking[0]] += papers
    for now in counted:
        stage = now.stage
        for c in stage.present:
            once_had[c] = now.low[c] + now.spent
        excluded = election.running - stage.present - stage.undecided - now.elected
        highest_out = max((once_had[c] for c in excluded), default=0)
        left = [now.high[c] for c in stage.continuing | stage.arrived]
        if not all(now.can_close(highest_out - high) for high in left):
            return None
        if stage.kind == "exclude":
            highest_out = max(highest_out, once_had[stage.who])
        must_continue = frozenset(
            c
            for c in stage.undecided
            if not all(now.can_close(once_had[c] - high) for high in left)
        )
        must_be_out = frozenset(
            c for c in stage.undecided if not now.can_close(highest_out - now.high[c])
        )
        found.append(Forced(must_continue, must_be_out))
    return found


def forced_count(family: Family) -> list[Tallied] | None:
    """Each stage, and the next if there is no goal yet. None if the family holds no count."""
    if not (consistent := settled(family)):
        return None
    stages, question, counted = consistent.stages, family.question, list[Tallied]()
    for stage in stages if family.has_goal else (*stages, following(question, stages)):
        before = counted[-1] if counted else None
        counted.append(tally(question, (family.fewest, family.most), before, stage))
        if not is_possible(counted[-1]):
            return None
    if not counted[-1].goes_on(counted[-1].stage) or forced_by_exclusions(counted) is None:
        return None
    return counted


# -------------------------------------------------------------------------------------------------
# 5. Every way in which a count can go on


def goals_at(now: Tallied) -> Iterator[Stage]:
    """The goals that this round can be."""
    question, stage = now.question, now.stage
    left = stage.continuing | stage.undecided
    for c in left - question.may_be_seated:
        if now.can_reach_quota([c]):
            yield stage.deciding(continuing=frozenset({c}))._replace(kind="quota", who=c)
    if stage.waiting:  # a surplus moves before anyone is excluded
        return
    for c in left - question.targets if question.to_elect else left & question.targets:
        continuing, undecided = stage.continuing | {c}, now.outlasting(c, stage.undecided)
        goal = Stage("exclude", c, stage.after_gap, continuing, undecided)
        if now.can_be_lowest(c, continuing) and now.goes_on(goal):
            yield goal


def seatings_at(now: Tallied) -> Iterator[Stage]:
    """The seatings that this round can be: who has just arrived, and whose surplus moves."""
    question, stage, seats = now.question, now.stage, now.question.election.seats
    if not now.goes_on(stage):
        return
    left = (stage.continuing | stage.undecided) & question.may_be_seated
    able = [w for w in left if now.can_reach_quota([w])]
    for size in range(min(len(able), seats) + 1):
        for arrived in map(frozenset, combinations(able, size)):
            elected, continuing = now.elected | arrived, stage.continuing - arrived
            if question.to_elect:
                is_hopeless = len(elected) >= seats
            else:
                is_hopeless = question.targets <= elected or len(elected) > seats
            if (
                is_hopeless
                or not now.can_reach_quota(arrived)
                or not now.can_stay_short(continuing)
            ):
                continue
            seating = stage.deciding(out=arrived)._replace(kind="seat", arrived=arrived)
            for w in arrived | stage.waiting:
                if now.can_be_highest(w, arrived | stage.waiting):
                    yield seating._replace(who=w)


def after_exclusions(start: Tallied, minor: Group, is_ahead: bool = False) -> Iterator[Tallied]:
    """The rounds that any run of exclusions can lead to, the empty run included.

    Tallies depend only on who is out, and not on the order. To keep the rounds few, the `minor`
    candidates are left undecided, and only the others are excluded one by one.
    """
    question = start.question
    require(minor <= start.stage.continuing - question.targets, "it cannot leave those undecided")
    rounds = {start.stage.continuing - minor: start.stage.undecided | minor}
    while rounds:
        later: dict[Group, Group] = {}
        for continuing, undecided in rounds.items():
            stage = Stage("next", -1, True, continuing, undecided)
            now = tally(question, start.sizes, start.before, stage)
            if is_ahead:
                seatable = (continuing | undecided) & question.may_be_seated
                surpluses = sum(max(0, now.high[w] - now.quotas[0]) for w in seatable)
                now = replace(now, spent=now.spent - surpluses, is_held_short=False)
            yield now
            for c in continuing - question.targets:
                if now.can_be_lowest(c, continuing):
                    known = later.get(continuing - {c}, NOBODY)
                    later[continuing - {c}] = known | now.outlasting(c, undecided)
        rounds = {
            continuing: undecided
            for continuing, undecided in later.items()
            if start.goes_on(Stage("next", -1, True, continuing, undecided))
        }


def goals_ahead(start: Tallied, minor: Group) -> list[Stage]:
    """Every goal of any later round, whatever seatings come first.

    The waiting surpluses move, and then nobody else is seated. A later seating could only hand
    on what the winner holds over the quota, so that much is treated as more of `up`.
    """
    question, now = start.question, start
    for w in sorted(start.stage.waiting):
        seating = tally(question, now.sizes, now.before, now.stage._replace(kind="seat", who=w))
        now = tally(question, now.sizes, seating, following(question, (seating.stage,)))
    return [goal for later in after_exclusions(now, minor, True) for goal in goals_at(later)]


def can_lead_to(start: Tallied, seating: Stage, goal: Stage) -> bool:
    """Nobody comes back, and nobody who has reached the quota is excluded."""
    left = seating.present | seating.undecided
    return (
        goal.continuing <= left
        and seating.arrived <= (goal.continuing | goal.undecided) - {goal.who}
        and start.goes_on(goal._replace(undecided=goal.undecided & left))
    )


class Way(NamedTuple):
    """From a family's next round to a goal or a seating.

    It comes `now`; or after a `gap`; or after a `pause`, which is a gap that has begun.
    """

    lead: str
    stage: Stage

    def covers(self, other: "Way") -> bool:
        """Whether every count that goes the other way goes this one."""
        mine, theirs = self.stage, other.stage
        return (
            self.lead in ("gap", other.lead)
            and (mine.kind, mine.who, mine.arrived) == (theirs.kind, theirs.who, theirs.arrived)
            and mine.continuing <= theirs.continuing <= mine.continuing | mine.undecided
            and theirs.undecided <= mine.undecided
        )


def ways_on(start: Tallied, minor: Group, minor_ahead: Group | None) -> list[Way]:
    def events(now: Tallied, lead: str) -> list[Way]:
        return [Way(lead, stage) for stage in (*goals_at(now), *seatings_at(now))]

    goals = None if minor_ahead is None else goals_ahead(start, minor_ahead)
    if goals == []:
        return []
    continuing = start.stage.continuing
    if start.stage.waiting:
        ways = events(start, "now")
    elif not start.excess(continuing):
        ways = [way for later in after_exclusions(start, minor) for way in events(later, "gap")]
    else:  # someone is over the quota, and must be held back if anyone is to be excluded first
        ways = events(start, "now")
        for later in after_exclusions(start, minor) if start.can_stay_short(continuing) else ():
            if later.stage.undecided or later.stage.continuing != continuing:
                ways += events(later, "pause")
    return [
        way
        for way in ways
        if goals is None
        or way.stage.kind != "seat"
        or any(can_lead_to(start, way.stage, goal) for goal in goals)
    ]


# -------------------------------------------------------------------------------------------------
# 6. Closing a family by weights
#
# Each condition below is a sum that is at least 0 in every count of the family. So is any sum of
# them with weights of 0 or more (their Lagrange multipliers). If no change can bring that sum up
# to 0, the family is empty.


class Term(NamedTuple):
    """A multiple of a candidate's true tally at a stage."""

    times: int
    j: int
    who: int
    is_kept: bool = False  # only the part that they keep when they are seated there


class Condition(NamedTuple):
    constant: Votes = 0
    terms: tuple[Term, ...] = ()
    quota: int = 0  # times the quota
    net: int = 0  # times the ballots added less those removed
    pile: tuple[Pile, int] = (), 0  # and a multiple of the net change in that pile's papers


def condition(family: Family, counted: list[Tallied], name: str, about: list[int]) -> Condition:
    """The condition that a proof names, if the family implies it."""
    election = family.question.election
    match name, about:
        case "droop", [1 | -1 as sign]:  # 1 <= (seats + 1) * quota - ballots <= seats + 1
            edge = election.papers + (1 if sign > 0 else election.seats + 1)
            return Condition(-sign * edge, quota=sign * (election.seats + 1), net=-sign)
        case "pile", [sign, *pile] if pile and (tuple(pile), sign) in family.limits:
            return Condition(-family.limits[tuple(pile), sign], pile=(tuple(pile), sign))
    require(about and 0 <= about[0] < len(counted), "a condition names no stage")
    now = counted[about[0]]
    stage, who = now.stage, now.stage.who
    match name, about:
        case "quota", [j, c] if c in stage.arrived or (stage.kind, who) == ("quota", c):
            return Condition(terms=(Term(1, j, c),), quota=-1)
        case "short", [j, c] if c in stage.short:
            return Condition(-now.grain, (Term(-1, j, c),), quota=1)
        case "lowest", [j, c] if stage.kind == "exclude" and c in stage.continuing:
            return Condition(terms=(Term(1, j, c), Term(-1, j, who)))
        case "largest", [j, c] if stage.kind == "seat" and c in stage.arrived | stage.waiting:
            return Condition(terms=(Term(1, j, who), Term(-1, j, c)))
        case "keeps", [j] if stage.kind == "seat":  # the winner keeps a quota at least
            return Condition(terms=(Term(1, j, who, True),), quota=-1)
        case "passes", [j] if stage.kind == "seat":  # and at most
            return Condition(terms=(Term(-1, j, who, True),), quota=1)
        case "outlasts", [j, c, i, d] if 0 <= i < j and c in stage.continuing:
            # d has been excluded since stage i, so c has at least what d had then.
            excluded = counted[i].stage.continuing - stage.present - stage.undecided - now.elected
            require(d in excluded, "'outlasts' names one who need not have been excluded")
            return Condition(terms=(Term(1, j, c), Term(-1, i, d)))
        case "tie", [j, c, times] if family.question.law == "scottish" and j > 0:
            return scottish_tie(counted[j - 1], now, c, times)
    raise Refused(f"the family does not imply the condition {[name, *about]}")


def scottish_tie(before: Tallied, now: Tallied, c: int, times: int) -> Condition:
    """c outlasts whoever is excluded: `times * lead + earlier lead >= 0`.

    Tallies are whole, so either c leads by a vote, and `times` makes up for any earlier deficit;
    or the two are level, and then the law spares c only if c was not behind a round before.
    """
    j, who = now.number, now.stage.who
    in_turn = before.stage.kind == now.stage.kind == "exclude" and not now.stage.after_gap
    require(in_turn and c in now.stage.continuing and now.grain == 1, "no tie-break applies there")
    greatest_deficit = before.high[who] - before.low[c] + before.up + now.down
    require(times >= max(1, greatest_deficit), "a tie-break's multiple is too small")
    lead, earlier_lead = (Term(times, j, c), Term(-times, j, who)), (Term(1, j - 1, c),)
    return Condition(terms=(*lead, *earlier_lead, Term(-1, j - 1, who)))


class WeightedSum:
    """At fixed transfer values, each ballot adds its own score to the sum.

    So the best that changes can do is to remove the ballots that score least, and add the ranking
    that scores most. Each choice of changes gives a sum that is linear in any one transfer value.
    The greatest over all choices is then convex in it, and is highest at an end of its range.
    """

    def __init__(
        self, family: Family, counted: list[Tallied], weighted: list[tuple[int, Condition]]
    ) -> None:
        self.family, self.counted = family, counted
        self.ranges = {
            now.number: now.transfer_values() for now in counted if now.stage.kind == "seat"
        }
        self.constant = sum(weight * part.constant for weight, part in weighted)
        self.quota = sum(weight * part.quota for weight, part in weighted)
        self.net = sum(weight * part.net for weight, part in weighted)
        self.terms: dict[tuple[int, int | None], list[Term]] = {}
        self.piles: Counter[Pile] = Counter()
        for weight, part in weighted:
            self.piles[part.pile[0]] += weight * part.pile[1]
            for term in part.terms:
                weighed = term._replace(times=weight * term.times)
                self.terms.setdefault((term.j, term.who), []).append(weighed)
        # Ballots that are in the same places all along have the same score.
        self.routes: Counter[tuple[Place, ...]] = Counter()
        ballots = family.question.election.ballots.values()
        for papers, *route in zip(ballots, *(now.places for now in counted), strict=True):
            self.routes[tuple(place._replace(ahead=place.ahead[:1]) for place in route)] += papers

    def is_always_negative(self) -> bool:
        require(
            len(self.ranges) <= MOST_SEATINGS, "a family has too many seatings for this checker"
        )
        corners = (dict(zip(self.ranges, f, strict=True)) for f in product(*self.ranges.values()))
        return all(self.greatest(f) < 0 for f in corners)

    def greatest(self, f: dict[int, Votes]) -> Votes:
        """The most that the sum can be at these transfer values."""
        limits, (least, most) = self.family.limits, self.counted[0].quotas
        quotas = max(least, limits.get(((), 1), least)), min(most, -limits.get(((), -1), -most))
        total = self.constant + max(self.quota * quota for quota in quotas)

        score, gains = cache(lambda j, place: self.score(j, place, f)), []
        for route, papers in self.routes.items():
            in_tallies = sum(score(j, place) for j, place in enumerate(route))
            in_piles = sum(self.pile_score(j, place) for j, place in enumerate(route))
            total += papers * in_tallies
            gains.append((-in_tallies - in_piles - self.net, papers))
        return total + self.best_change(gains, self.best_new_ballot(f) + self.net)

    def score(self, j: int, place: Place, f: dict[int, Votes]) -> Votes:
        """What one ballot gives to the sum through its holder's tally at stage j, at the most."""
        total: Votes = 0
        for term in self.terms.get((j, place.holder), ()):
            if term.times > 0:
                value = self.value(place.history.passed_if_held, f, is_greatest=True)
            elif not place.ahead:
                value = self.value(place.history.may_have_passed, f, is_greatest=False)
            else:  # someone undecided may have it
                value = 0
            total += term.times * value * (1 - f[j] if term.is_kept else 1)
        return total

    def value(self, passed: tuple[int, ...], f: dict[int, Votes], is_greatest: bool) -> Votes:
        """A bound on a ballot's value after these seatings."""
        exact = prod(f[j] for j in passed)
        if self.family.question.law != "scottish":
            return exact
        least: Votes = 1
        most: Votes = 1
        for j in passed:
            least, most = cut(least * self.ranges[j][0]), cut(most * self.ranges[j][1])
        if least == most:  # the ranges are so narrow that the cut value is known
            return least
        return exact if is_greatest else exact - LAST_DECIMAL * len(passed)

    def pile_score(self, j: int, place: Place) -> int:
        if place.holder is None:
            return 0
        return self.piles[j, place.holder, 1 if place.ahead else 0, *place.history.may_have_passed]

    def best_new_ballot(self, f: dict[int, Votes]) -> Votes:
        """The best score of any ranking. Whenever it must move, it may name anyone next."""
        stages = tuple(now.stage for now in self.counted)

        @cache
        def moving(j: int, passed: tuple[int, ...]) -> Votes:
            """From stage j on, for a ballot that is looking for its next holder."""
            if j == len(stages):
                return 0
            stage, before = stages[j], following(self.family.question, stages[:j])
            scores = [held(j, c, passed) for c in stage.continuing | stage.arrived]
            if stage.undecided:  # it may lie with one of them, who is in no term
                scores.append(moving(j + 1, passed))
            just_moved = j > 0 and stages[j - 1].kind in ("seat", "exclude")
            gap_hid_someone = (
                stage.after_gap and (before.continuing | before.undecided) - stage.present
            )
            if just_moved or gap_hid_someone or not scores:
                # only then can its ranking have run out
                scores.append(0)
            return max(scores)

        @cache
        def held(j: int, c: int, passed: tuple[int, ...]) -> Votes:
            """From stage j on, for a ballot that c holds there."""
            place = Place(c, (), History(passed_if_held=passed, may_have_passed=passed))
            here = self.score(j, place, f) + self.pile_score(j, place)
            if (stages[j].kind, stages[j].who) == ("seat", c):
                return here + moving(j + 1, (*passed, j))
            stays = j + 1 < len(stages) and c in stages[j + 1].present
            return here + (held(j + 1, c, passed) if stays else moving(j + 1, passed))

        return moving(0, ())

    def best_change(self, gains: list[tuple[Votes, int]], added: Votes) -> Votes:
        """`gains` has what removing one real ballot gains, with how many there are like it."""
        changes, fewest, most = self.family.question.changes, self.family.fewest, self.family.most
        if changes == "add":
            return max(added * fewest, added * most)
        total: Votes = 0
        if changes == "any":  # up to `most` are added, and up to `most` removed
            total, fewest = max(0, added * most), 0
        removed = 0
        for gain, papers in sorted(gains, reverse=True):
            gain += added if changes == "rewrite" else 0
            taken = max(0, min(papers, (most if gain > 0 else fewest) - removed))
            total, removed = total + gain * taken, removed + taken
        return total


# -------------------------------------------------------------------------------------------------
# 7. The steps of a proof
#
# A step replaces one family by others, which between them hold all of its counts.


def apply_step(family: Family, step: list[Any]) -> list[Family]:
    question = family.question
    match step:
        case ["sizes", int(edge)] if family.fewest <= edge < family.most:
            whole = replace(family, limits={})
            return [replace(whole, most=edge), replace(whole, fewest=edge + 1)]
        case ["lots"] if family.most == 0:
            is_met = any(question.is_met_by(winners) for winners in question.outcomes)
            require(not is_met, "some way of drawing the lots meets the target")
            return []
        case ["forward"]:  # the proof says which kind it is, and there is only one here
            return [family]
        case ["count"]:
            require(forced_count(family) is None, "the forced count does not close the family")
            return []
        case ["close", *weights]:
            close(family, weights)
            return []
        case ["whole", 1 | -1 as sign, int(edge), *pile]:
            # A number of papers, or the quota, is whole: it is at least the edge, or one less.
            key = tuple(numbers(pile))
            halves = {(key, sign): edge}, {(key, -sign): 1 - edge}
            return [replace(family, limits=family.limits | half) for half in halves]
        case ["extend", minor, minor_ahead, *ways] if not family.has_goal:
            ahead = None if minor_ahead is None else group(question, minor_ahead)
            return extend(settled(family) or family, group(question, minor), ahead, ways)
        case ["narrow", *decisions]:
            return [narrow(settled(family) or family, decisions)]
        case [str(name), int(j), *more] if name in ("decide", "factor", "pin", "peel"):
            require(0 <= j < len(family.stages), "it names no stage")
            return split(settled(family) or family, name, j, numbers(more))
        case ["last round" | "rule out" as name, *_]:
            raise Refused(f"this checker does not know the step {name!r}; use margin verify")
    raise Refused("it is malformed, or does not apply here")


def numbers(listed: Any) -> list[int]:
    require(type(listed) is list and all(type(n) is int for n in listed), "it is malformed")
    return list(listed)


def group(question: Question, listed: Any) -> Group:
    named = frozenset(numbers(listed))
    require(named <= question.election.running, "it names one who is not running")
    return named


def close(family: Family, weights: list[Any]) -> None:
    if (counted := forced_count(family)) is None:
        return
    weighted = []
    for entry in weights:
        require(type(entry) is list and len(entry) > 1, "it is malformed")
        *about, weight = numbers(entry[1:])
        require(weight >= 0, "it has a negative weight")
        weighted.append((weight, condition(family, counted, entry[0], about)))
    is_closed = WeightedSum(family, counted, weighted).is_always_negative()
    require(is_closed, "its weights do not close the family")


def extend(
    family: Family, minor: Group, minor_ahead: Group | None, entries: list[Any]
) -> list[Family]:
    """The proof lists the ways on. Each that we find for ourselves must lie in one of them."""
    question, listed = family.question, []
    start = following(question, family.stages)
    for entry in entries:
        match entry:
            case ["now" | "gap" | "pause" as lead, "seat" | "exclude" | "quota" as kind, int(who),
                  continuing, undecided, arrived]:  # fmt: skip
                groups = [group(question, part) for part in (continuing, undecided, arrived)]
                stage = Stage(kind, who, lead != "now", groups[0], groups[1], groups[2])
                listed.append(Way(lead, stage._replace(waiting=start.waiting)))
            case _:
                raise Refused("it lists a malformed way on")
    if counted := forced_count(family):
        for way in ways_on(counted[-1], minor, minor_ahead):
            require(any(other.covers(way) for other in listed), "it leaves out a way on")
    pause, end = start._replace(kind="pause"), len(family.stages)
    return [
        family.having(end, pause, stage) if lead == "pause" else family.having(end, stage)
        for lead, stage in listed
    ]


def narrow(family: Family, decisions: list[Any]) -> Family:
    """Decide those of the undecided whom the forced count leaves no choice."""
    counted = forced_count(family)
    forced = forced_by_exclusions(counted) if counted else None
    for decision in decisions:
        match decision:
            case [int(j), stay, go] if 0 <= j < len(family.stages):
                continuing, out = group(family.question, stay), group(family.question, go)
                require(continuing | out <= family.stages[j].undecided, "it decides nobody")
                if forced:
                    is_forced = continuing <= forced[j].continuing and out <= forced[j].out
                    require(is_forced, "it decides more than the count does")
                family = family.having(j, family.stages[j].deciding(continuing, out))
            case _:
                raise Refused("it lists a malformed decision")
    return family


def split(family: Family, name: str, j: int, more: list[int]) -> list[Family]:
    """Split a family by something that stage j leaves unsaid."""
    stage, before = family.stages[j], following(family.question, family.stages[:j])
    were_left = before.continuing | before.undecided
    match name, more:
        case "decide", [c] if c in stage.undecided:  # c is continuing, or is out
            one = frozenset({c})
            return [
                family.having(j, stage.deciding(one)),
                family.having(j, stage.deciding(out=one)),
            ]

        case "factor", cuts if stage.kind == "seat":  # the transfer value lies in one of the parts
            unit = 10 ** (18 - len(str(family.question.election.papers)))
            least, most = stage.transfer_values
            parts = list(pairwise([least, *(Fraction(n, unit) for n in cuts), most]))
            require(all(low < high for low, high in parts), "it cuts outside the range")
            return [family.having(j, stage._replace(transfer_values=part)) for part in parts]

        case "pin", [c] if (
            stage.after_gap and c in before.continuing - stage.present - stage.undecided
        ):
            # c went in the gap, so some round of it excluded c.
            continuing = (before.continuing & stage.present) | {c}
            exclusion = Stage("exclude", c, True, continuing, were_left - continuing)
            return [family.having(j, exclusion, stage)]

        case "peel", [] if stage.after_gap:  # nobody went in the gap, or someone went last
            stage = stage._replace(after_gap=False)
            children = [family.having(j, stage)]
            for c in sorted(were_left - stage.present):
                later = stage.deciding(out=frozenset({c}))
                exclusion = Stage("exclude", c, True, stage.present | {c}, later.undecided)
                children.append(family.having(j, exclusion, later))
            return children
    raise Refused("it does not apply here")


# -------------------------------------------------------------------------------------------------
# 8. A whole proof


def read_lines(packed: bytes) -> list[Any]:
    """A proof is gzip of lines of JSON. It may hold no number that is not whole."""

    def refuse(_: str) -> None:
        raise Refused("the proof has a number that is not whole")

    try:
        with gzip.open(io.BytesIO(packed)) as file:
            text = file.read(MOST_BYTES + 1)
        require(len(text) <= MOST_BYTES, "the proof is too large for this checker")
        # In Python a truth value would pass for a number.
        require(b"true" not in text and b"false" not in text, "the proof has a truth value")
        return [
            json.loads(line.decode(), parse_float=refuse, parse_constant=refuse)
            for line in text.splitlines()
        ]
    except (OSError, EOFError, zlib.error, ValueError, RecursionError):
        raise Refused("the proof is damaged, or is not one") from None


def question_of(election: Election, head: dict[str, Any]) -> Question:
    """What the proof's first line says that it is about, if that fits the ballots."""
    require(head.get("format") == "margin-stv proof", "this is not a proof")
    require(head.get("version") == 2, "this checker knows only proofs of version 2")
    law, changes = head.get("rules"), head.get("changes")
    require(law in LAWS, f"this checker knows only the rules {' and '.join(LAWS)}")
    require(changes in CHANGES, "this checker does not know that kind of change")
    require(head.get("barred") == [], "this checker knows of no barred candidates")
    require(head.get("restrictions") is None, "this checker knows of no restricted changes")
    require(head.get("digest") == election.digest(), "the proof is for other ballots")
    require(head.get("seats") == election.seats, "the proof is for another number of seats")

    def named(listed: Any) -> Group:
        return frozenset(number - 1 for number in numbers(listed))

    outcomes, winners = possible_winners(election, str(law)), named(head.get("winners"))
    require(winners in outcomes, "the ballots do not elect the winners that the proof names")
    targets, to_elect = winners, False
    match head.get("target"):
        case None:
            pass
        case {"unseat": listed, **rest} if not rest and NOBODY < named(listed) <= winners:
            targets = named(listed)
        case {"elect": [c], **rest} if not rest and named([c]) <= election.running - winners:
            targets, to_elect = named([c]), True
        case _:
            raise Refused("this checker does not know the proof's target")
    # If only some winners are targets, a loser may take another's seat and the count go on.
    others = election.running - targets if to_elect else election.running
    may_be_seated = winners if targets == winners else others
    return Question(election, str(law), str(changes), outcomes, targets, to_elect, may_be_seated)


def check(election: Election, packed: bytes) -> tuple[Question, int]:
    """The question that a proof is about, and the lower bound that it establishes."""
    head, *steps = read_lines(packed) or [None]
    require(type(head) is dict, "this is not a proof")
    question = question_of(election, head)
    aim, lower, length = numbers([head.get(key) for key in ("aim", "lower", "steps")])
    require(0 <= lower <= aim and length == len(steps), "the proof's first line does not fit it")

    families = [Family(question, 0, aim - 1)] if aim else []
    for number, step in enumerate(steps, 1):
        require(families, "the proof goes on after its end")
        family = families.pop()
        try:
            if step == ["open"]:  # the proof gives up on these counts
                require(family.fewest >= lower, "it leaves open fewer changes than are claimed")
                continue
            children = apply_step(family, step)
            for child in children:
                require_well_formed(child)
        except Refused as reason:
            raise Refused(f"step {number} fails: {reason}") from None
        families += reversed(children)
    require(not families, "the proof ends while some counts are not ruled out")
    return question, lower


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print("usage: python reference.py FILE.blt PROOF", file=sys.stderr)
        return 2
    try:
        ballots, proof = (Path(name).read_bytes() for name in arguments)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}", file=sys.stderr)
        return 2
    try:
        try:
            election = read_blt(ballots.decode("utf-8-sig", errors="replace"))
        except Refused as reason:
            raise Refused(f"{arguments[0]}: {reason}") from None
        question, lower = check(election, proof)
    except Refused as reason:
        print(f"Refused: {reason}.", file=sys.stderr)
        return 1
    who = ", ".join(str(c + 1) for c in sorted(question.targets))
    target = f"candidate {who} wins" if question.to_elect else f"any of the candidates {who} loses"
    about = f"the rules are {question.law}, and the kind of change is {question.changes}"
    print(f"At least this many ballots must differ before {target}; {about}:", file=sys.stderr)
    print(lower)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""The hunt for witnesses.

A quick count screens each idea, and the exact count has the last word.
"""

import math
from bisect import bisect_left
from functools import partial
from itertools import dropwhile, takewhile

import numpy as np

from margin.counting.record import Count
from margin.counting.simple import naming, simple_size, simple_witness
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness, confirm, total
from margin.election import Ranking
from margin.families import tuning
from margin.families.contest import Contest, ranking_at, write_ranking
from margin.families.family import Table
from margin.families.guides.floors import Event, FloorHeuristic, counted_events, replayed_events
from margin.families.guides.levels import Levelling, levellings
from margin.families.guides.quick_count import upset
from margin.families.guides.sizes import least_scale, least_shift, scaled, shifted
from margin.families.guides.trial import Trial
from margin.families.mechanisms import batches, parcels, surplus
from margin.families.programs.assemble import Kind
from margin.laws.changes import Changes
from margin.search.method import Clock
from margin.solvers.model import Floats, Indices


class PrimalHeuristic:
    def __init__(self, real: Count, contest: Contest, target: Target = WHOLE) -> None:
        self._real, self._target = real, target
        self._contest = contest
        self._victims_first = (~contest.victims).astype(np.int64) + len(contest.victims)
        # The winners who are to lose a seat, unless any may.
        named = target.unseat or target.party
        self._to_unseat = [w for w in real.winners if named and contest.victims[w]]
        self._long_shots = 0
        self._floors = FloorHeuristic(contest)
        self._origin = [
            source if contest.running[source] else c for c, source in enumerate(_origins(real))
        ]

    def first(self, changes: Changes, clock: Clock) -> Witness:
        contest = self._contest
        firsts = contest.leads[contest.largest]
        piles = {c: contest.largest[firsts == c] for c in np.flatnonzero(contest.running).tolist()}
        for w in self._to_unseat:  # a safe seat may outlast all of its first preferences
            piles[w] = self._mentioning(w)
        best = self._shift(simple_size(self._real, changes, self._target) - 1, piles, clock)
        best = best or simple_witness(self._real, changes, self._target)
        if contest.gain and contest.loss and not surplus.never_raises_a_paper(contest.rules):
            surpluses = contest.first - self._real.election.quota
            for w in np.flatnonzero((surpluses > 0) & (surpluses < best.size)).tolist():
                best = self._with_empty_surplus(best, w, piles, clock)
        levels = contest.gain and not contest.elects
        victims = [w for w in self._real.winners if levels and contest.victims[w]]
        for idea in levellings(self._real, victims, bool(contest.loss), best.size)[
            : tuning.MOST_LEVELLINGS
        ]:
            if clock.left and idea.size < best.size:
                pile = np.concatenate((self._held_whole(idea), piles[self._origin[idea.victim]]))
                if found := self._level(idea, pile, best.size - 1):
                    best = (
                        self._level(
                            idea.after(found.recount(self._real), found), pile, found.size - 1
                        )
                        or found
                    )
        return self._by_own_floors(best) if parcels.apply(contest.rules) and clock.left else best

    def _by_own_floors(self, witness: Witness) -> Witness:
        contest, real = self._contest, len(self._contest.counts)
        weights = np.append(contest.counts, [amount for _, amount in witness.added])
        for ranking, amount in witness.removed:
            weights[self._real.election.place_of(ranking)[0]] -= amount
        for i, (ranking, _) in enumerate(witness.added, real):
            write_ranking(contest, i, ranking)
        events = counted_events(self._real, contest, witness)
        return (self._annealed(events, weights, 1, witness.size - 1) if events else None) or witness

    def _by_floors(self, table: Table, trial: Trial, least: int, most: int) -> Witness | None:
        """A solution, made to fit the floors of parcels along the order of its replay."""
        fits = least <= most and trial.misses.worst <= trial.excused + 2 * (most - least + 1)
        if not (fits and self._floors.wants(trial.misses.order)):
            return None
        weights = scaled(self._contest, trial.removed, trial.added, most)
        return (
            self._annealed(replayed_events(table, trial), weights, least, most)
            if len(weights)
            else None
        )

    def _annealed(
        self, events: list[Event], weights: Floats, least: int, most: int
    ) -> Witness | None:
        precedence = self._victims_first.copy()
        precedence[[who for _, who, _ in events]] = np.arange(len(events))
        found = list(self._floors.smaller(events, weights, least, most))
        return next(
            filter(None, (self._confirmed(witness, precedence) for witness in reversed(found))),
            None,
        )

    def _mentioning(self, c: int) -> Indices:
        """The rankings that name a candidate, those that do so soonest first."""
        election = self._real.election
        rankings, places = naming(election, c)
        return rankings[np.lexsort((-election.counts[rankings], places))]

    def _held_whole(self, idea: Levelling) -> Indices:
        """The rankings that come to the victim without going through a surplus, their own first."""
        contest, election = self._contest, self._real.election
        early = [c for c, _ in takewhile(lambda event: event[1], self._real.events)]
        live = contest.targets.copy()
        live[self._to_unseat] = True
        live[early], live[[idea.victim, *(c for _, c in idea.rivals)]] = False, True
        places = np.where(
            live[election.choices], np.arange(len(election.choices)), len(election.choices)
        )
        holder = np.append(election.choices, -1)[np.minimum.reduceat(places, election.starts[:-1])]
        holder[np.isin(contest.leads, early)] = -1
        held = contest.largest[holder[contest.largest] == idea.victim]
        return held[np.argsort(contest.leads[held] != idea.victim, kind="stable")]

    def _level(self, idea: Levelling, pile: Indices, most: int) -> Witness | None:
        """The estimate can be out either way, so bisect from it."""
        contest, real = self._contest, len(self._contest.counts)

        def weights(size: int) -> Floats:
            gifts = idea.gifts(size)
            contest.starts[real : real + len(gifts) + 1] = contest.starts[real] + np.arange(
                len(gifts) + 1
            )
            contest.choices[contest.starts[real] : contest.starts[real + len(gifts)]] = list(gifts)
            return np.append(shifted(contest, pile, size)[:-1], list(gifts.values()))

        def works(size: int) -> bool:
            return upset(contest, weights(size), self._victims_first.copy()) >= 0

        enough = next(
            filter(works, (min(most, size) for size in (idea.size, idea.size * 21 // 20, most))),
            None,
        )
        if enough is None:
            return None
        return self._confirmed(
            weights(bisect_left(range(enough), True, 1, key=works)), self._victims_first
        )

    def _shift(self, limit: int, piles: dict[int, Indices], clock: Clock) -> Witness | None:
        """Move first preferences from one candidate to another, and no more than `limit`."""
        contest, found = self._contest, None
        counts = max(tuning.LEAST_COUNTS, tuning.MOST_NAMES_COUNTED // len(contest.choices))
        for source, target, least in self._moves():
            most = min(limit, int(contest.counts[piles[source]].sum())) if contest.loss else limit
            if counts <= 0 or not clock.left:
                break
            if most < least:
                continue
            write_ranking(contest, len(contest.counts), (target,))
            size = least_shift(contest, piles[source], least, most, self._victims_first)
            counts -= 2 + max(size, 0).bit_length()
            if size >= 0:
                found, limit = (source, target, size), size - 1
        if found is None:
            return None
        source, target, size = found
        write_ranking(contest, len(contest.counts), (target,))
        return self._confirmed(shifted(contest, piles[source], size), self._victims_first)

    def _with_empty_surplus(
        self, best: Witness, w: int, piles: dict[int, Indices], clock: Clock
    ) -> Witness:
        """Where papers can rise in value, the least surplus sends them on to do so, and none at all
        keeps them back.
        """
        contest, real = self._contest, len(self._contest.counts)
        over, unchanged = (
            int(contest.first[w]) - self._real.election.quota,
            np.append(contest.counts, 0),
        )

        def weights(source: int, size: int) -> Floats:
            return (
                shifted(contest, piles[w], over) + shifted(contest, piles[source], size) - unchanged
            )

        def works(source: int, size: int) -> bool:
            amounts = weights(source, size)
            return amounts.min() >= 0 and upset(contest, amounts, self._victims_first.copy()) >= 0

        for source, target, _ in self._moves()[: tuning.MOST_EMPTYINGS]:
            write_ranking(contest, real, (target,))
            most = min(best.size - 1 - over, int(contest.counts[piles[source]].sum()))
            if source != w and most >= 0 and clock.left and works(source, most):
                size = bisect_left(range(most), True, key=partial(works, source))
                best = self._confirmed(weights(source, size), self._victims_first) or best
        return best

    def _moves(self) -> list[tuple[int, int, int]]:
        """Source, target and a size to try first: what would reverse an exclusion, then any winner
        to any loser.
        """
        real, contest, origin = self._real, self._contest, self._origin
        moves = set()
        out: set[int] = set(real.election.withdrawn | real.election.barred)
        for round_ in real.rounds:
            out.update(round_.seated)
            for target in (c for c in round_.excluded if c not in out):
                out.add(target)
                tallies = round_.tallies
                for rival in sorted(set(range(len(tallies))) - out, key=tallies.__getitem__)[:2]:
                    gap = math.ceil(
                        (tallies[rival] - tallies[target]) / (contest.gain + contest.loss)
                    )
                    # Having a winner excluded surely changes the result, so those come first.
                    moves |= {
                        (not contest.targets[rival], gap, source, target)
                        for source in (rival, origin[rival])
                    }
        losers = [c for c, seated in reversed(real.events) if not seated]
        losers = [
            c for c in np.flatnonzero(contest.running).tolist() if c not in (*real.winners, *losers)
        ] + losers
        winners = [c for c, seated in reversed(real.events) if seated]
        losers = list(self._target.elect) or [c for c in losers if not contest.victims[c]]
        winners = self._to_unseat or winners
        pairs = [
            (w, c, 0)
            for c in losers[: 6 if contest.gain else 1]
            for w in winners[: None if contest.loss else 1]
        ]
        reversals = [(source, target, gap) for _, gap, source, target in sorted(moves)]
        return (
            pairs[:1]
            + reversals
            + pairs[1:]
            + [(origin[w], c, 0) for w, c, _ in pairs if origin[w] != w]
        )

    def near(
        self, table: Table, trial: Trial, kind: Kind, sizes: tuple[int, int]
    ) -> Witness | None:
        """A witness that is like a program's solution, between two sizes."""
        return self._multiple(trial, *sizes) or (
            self._by_floors(table, trial, *sizes)
            if (kind.tipped or kind.saving) and not self._contest.is_restricted
            else None
        )

    def _multiple(self, trial: Trial, least: int, most: int) -> Witness | None:
        """The least whole multiple of a fractional solution that works.

        A solution that is far out is a long shot, and those are taken less often the more of them
        fail.
        """
        removed, added, misses, excused = trial.removed, trial.added, trial.misses, trial.excused
        if least > most or misses.at[-1] > 2 * (most - least + 1) + excused:
            return None
        if misses.worst > 1 + excused:
            self._long_shots += 1
            if self._long_shots % (1 + math.isqrt(self._long_shots) // 2):
                return None
        precedence = self._victims_first.copy()
        precedence[misses.order] = np.arange(len(misses.order))
        size = least_scale(self._contest, removed, added, least, most, precedence)
        if size < 0 and batches.apply(self._contest.rules):
            self._mention(len(added), misses.order.tolist())
            size = least_scale(self._contest, removed, added, least, most, precedence)
        if size < 0:
            return None
        self._long_shots = 0
        return self._confirmed(scaled(self._contest, removed, added, size), precedence)

    def _mention(self, added: int, order: list[int]) -> None:
        """End the added rankings with the losers who are to outlast a surplus, since a mention
        keeps one in.
        """
        contest, real = self._contest, len(self._contest.counts)
        spared = [
            c for c in dropwhile(lambda c: not contest.targets[c], order) if not contest.targets[c]
        ]
        rankings = [self._ranking(real + i) for i in range(added)]
        for i, ranking in enumerate(rankings, real):
            write_ranking(
                contest,
                i,
                tuple(dict.fromkeys((*ranking, *spared)))[: self._real.law.formality.most],
            )

    def _confirmed(self, weights: Floats, precedence: Indices) -> Witness | None:
        contest, real = self._contest, len(self._contest.counts)
        order = precedence.copy()
        events = upset(contest, weights, order)
        change = weights.copy()
        change[:real] -= contest.counts
        rows = [(self._ranking(i), round(change[i])) for i in np.flatnonzero(change).tolist()]
        removed = tuple((ranking, -amount) for ranking, amount in rows if amount < 0)
        added = tuple((ranking, amount) for ranking, amount in rows if amount > 0 and ranking)
        if contest.gain == contest.loss and not contest.mixed and total(removed) != total(added):
            return None
        return confirm(self._real, removed, added, order[: max(events, 0)].tolist(), self._target)

    def _ranking(self, index: int) -> Ranking:
        """An added ballot for nobody is one for a pool of write-ins, if there is any."""
        contest, election = self._contest, self._real.election
        if index < len(contest.counts):
            return election.ranking(index)
        return ranking_at(contest, index) or tuple(sorted(election.barred)[:1])


def _origins(real: Count) -> list[int]:
    """For each candidate, whose first preferences bring them the most: their own, or often their
    ticket's leader's.
    """
    tallies = np.array([round_.tallies for round_ in real.rounds])
    origin, largest = np.arange(tallies.shape[1]), tallies[0]
    for gains in np.diff(tallies, axis=0):
        origin[gains > largest] = origin[gains.argmin()]
        largest = np.maximum(largest, gains)
    return list(origin.tolist())

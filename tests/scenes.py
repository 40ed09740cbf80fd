"""Seeded elections with a known change and its true count, under every law and option.

Random elections miss rare events, so these are built backwards: first the changed ballots, nudged
until something rare happens in their count, and then a real election that lies a given number of
changes away.
"""

import random
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from margin.counting.rounds import count
from margin.counting.target import Party, Target
from margin.laws import LAWS
from margin.settings import CHANGES
from tests.elections import election_of
from tests.trace import Trace

OPTIONS = ("plain", "write-ins", "withdrawn")


class Scene(NamedTuple):
    real: object  # the real ballots' count
    changes: str
    amount: int
    true: Trace  # of the changed ballots
    changed: Counter
    rng: random.Random


def scene(seed, rules, sizes=(5, 8), amounts=(0, 1, 1, 3, 12), rankings=(6, 30)):
    """The seed goes through every kind of change, crossed with every option."""
    rng, changes, option = (
        random.Random(f"{seed} {rules}"),
        CHANGES[seed % 4],
        OPTIONS[seed // 4 % 3],
    )
    size = rng.randint(*sizes)
    seats = rng.randint(max(1, size // 2 - 1), size - 2 - (option != "plain"))
    out, barred = ({size - 1} if option == name else set() for name in ("withdrawn", "write-ins"))
    names, pile = sorted(set(range(size)) - out), rng.choice((6, 40, 400))
    appeal = {c: rng.random() ** 2 + 0.05 for c in names}

    def ranking():
        return tuple(
            sorted(names, key=lambda c: rng.expovariate(appeal[c]))[: rng.randint(1, len(names))]
        )

    def trace():
        return Trace(changed, size, seats, rules, out, barred, random.Random(seed).choice)

    changed = Counter({ranking(): rng.randint(1, pile) for _ in range(rng.randint(*rankings))})
    for papers_ranking, number in list(changed.items())[: 8 * len(barred)]:
        # the same papers, but by way of a write-in
        changed[(size - 1, *(c for c in papers_ranking if c not in barred))] += 1 + number // 3
    if seats > 2 and rng.random() < 0.25:
        changed = _kept_from_a_later_pile(names[: len(names) - len(barred)], seats, 10 * pile, rng)
    elif rng.random() < 0.5:
        _empty_a_surplus(changed, trace, rng)
    amount = min(rng.choice(amounts), changed.total() - 1)
    ballots = undone(changed, changes, amount, ranking(), rng)
    election = replace(
        election_of(ballots, size, seats),
        withdrawn=frozenset(out),
        write_ins=frozenset(barred),
        barred=frozenset(barred),
    )
    return Scene(count(election, LAWS[rules]), changes, amount, trace(), changed, rng)


def _empty_a_surplus(ballots, trace, rng):
    """Take first preferences from an early winner until they end exactly on the quota."""
    seatings = [event.who for event in trace().events if event.kind == "seat"]
    who = rng.choice(seatings[:2] or [None])
    for _ in range(12):
        count = trace()
        tally = next(
            (
                event.tallies[who]
                for event in count.events
                if (event.kind, event.who) == ("seat", who)
            ),
            0,
        )
        theirs = [
            ranking for ranking, number in ballots.items() if ranking[0] == who and number > 1
        ]
        if tally < count.quota + 1 or not theirs:
            return
        largest = max(theirs, key=ballots.get)
        ballots[largest] -= min(ballots[largest] - 1, int(tally - count.quota))


def _kept_from_a_later_pile(names, seats, quota, rng):
    """One has exactly the quota.

    Their papers name the next winner, with whom they would rise if they moved.
    """
    first, second, feeder, *rest = rng.sample(names, len(names))
    ballots = Counter(
        {
            (first, second, *rest): quota,
            (second, *rest[::-1]): quota - 1,
            (feeder, second): quota // 5,
        }
    )
    left = (seats + 1) * quota - 1 - ballots.total()
    for place, c in enumerate(rest):
        ballots[c,] = (left + place) // len(rest)
    return ballots


def undone(changed, changes, amount, other, rng):
    """The changes are as alike as can be, since that moves the tallies furthest."""
    kind, ballots = rng.choice(CHANGES[:3]) if changes == "any" else changes, Counter(changed)
    left = amount * (kind != "remove")
    for ranking in rng.sample(sorted(changed), len(changed)):
        taken = min(left, ballots[ranking])
        ballots[ranking], left = ballots[ranking] - taken, left - taken
    ballots[other] += amount * (kind != "add")
    return +ballots


def pretend(real, winners):
    """The real count, as if these had won."""
    other = replace(real)
    vars(other)["winners"] = tuple(sorted(winners))
    return other


def goals(scene):
    """Each exclusion of the true count as a goal: the events up to it, and reported winners for
    whom it is one.
    """
    events, seats, rng = scene.true.events, scene.real.election.seats, scene.rng
    for at, event in enumerate(events):
        seated = {earlier.who for earlier in events[:at] if earlier.kind == "seat"}
        rest, left = sorted(set(event.tallies) - {event.who}), seats - len(seated) - 1
        if event.kind == "exclude" and 0 <= left < len(rest):
            yield events[: at + 1], seated | {event.who, *rng.sample(rest, left)}


def quotas(scene):
    """Likewise each first sight of a quota, as a reported loser's.

    The last event has them as its `who`.
    """
    events, seats, rng, had = scene.true.events, scene.real.election.seats, scene.rng, set()
    for at, event in enumerate(events):
        new = sorted({c for c, tally in event.tallies.items() if tally >= scene.true.quota} - had)
        # losers, all
        batch = {
            later.who for later in takewhile(lambda event: event.kind == "defeat", events[at:])
        }
        rest, left = sorted(set(event.tallies) - had - batch - set(new[:1])), seats - len(had)
        if new and 0 < left <= len(rest):
            yield (
                [*events[:at], event._replace(kind="quota", who=new[0])],
                had | set(rng.sample(rest, left)),
            )
        had.update(new)


def party_target(scene, winners, left, victim):
    """One that this exclusion meets with no member to spare. Some members have gone on the way."""
    election, rng = scene.real.election, scene.rng
    everyone = set(election.running) - scene.real.election.barred
    bloc = {victim, *(c for c in sorted(winners | (everyone - left)) if rng.random() < 0.6)}
    if rng.random() < 0.5:
        return Target(party=Party("bloc", tuple(sorted(bloc)), -1))
    return Target(party=Party("the rest", tuple(sorted(everyone - bloc)), 1))


def targets(scene):
    """Likewise for one seat at a time: the events, the reported winners, and a target that the last
    event meets.
    """
    seats, rng, quota = scene.real.election.seats, scene.rng, scene.true.quota
    for events, winners in goals(scene):
        last = events[-1]
        if seats > 1:
            yield (
                events,
                winners,
                Target(unseat=tuple(sorted({last.who, *rng.sample(sorted(winners), seats - 2)}))),
            )
        seated = {event.who for event in events if event.kind == "seat"}
        if winners <= seated | set(last.tallies):
            yield (
                events,
                winners,
                party_target(scene, winners, seated | set(last.tallies), last.who),
            )
        short = [
            c
            for c in last.tallies
            if c != last.who and all(event.tallies[c] < quota for event in events)
        ]
        if len(last.tallies) + len(seated) == seats + 1 and short:
            yield (
                events,
                (seated | set(last.tallies)) - {c := rng.choice(short)},
                Target(elect=(c,)),
            )
    for events, winners in quotas(scene) if scene.real.law.name != "senate" else ():
        yield events, winners, Target(elect=(events[-1].who,))

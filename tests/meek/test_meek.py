"""Meek's method: the published counts, a second counter, brute force, and bounds made tight."""

import csv
import random
from collections import Counter
from dataclasses import replace

import pytest

import margin
from margin.checker.check import Checker, everything
from margin.checker.meek.limits import can_be_lowest
from margin.checker.question import Invalid, Question
from margin.counting.rounds import count
from margin.counting.target import WHOLE, Target
from margin.counting.verify import check_result
from margin.formats import blt
from margin.laws import LAWS
from margin.meek import walk
from margin.meek.limits import Limits
from margin.meek.tallies import Settler
from margin.search.method import Clock
from margin.settings import CHANGES
from tests import scenes
from tests.elections import SEEDS, election_of
from tests.meek import opavote

RULES = ("meek", "meek-whole")


def ballots_of(rng, size, rankings, pile, longest=None):
    appeal = {c: rng.random() ** 2 + 0.02 for c in range(size)}
    orders = (
        sorted(range(size), key=lambda c: rng.expovariate(appeal[c])) for _ in range(rankings)
    )
    return Counter(
        {tuple(order[: rng.randint(1, longest or size)]): rng.randint(1, pile) for order in orders}
    )


def test_every_published_winner_and_digit(data):
    folder = data.parent / "meek"
    if not folder.is_dir():
        pytest.skip("the data folder has no set named meek")
    digits = 0
    for row in csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()):
        real = count(
            margin.read(folder / row["file"]),
            LAWS["meek-whole" if "whole" in row["variant"] else "meek"],
        )
        assert sorted(map(int, row["published_winners"].split())) in (
            [],
            [c + 1 for c in real.winners],
        ), row["file"]
        if (report := folder / "rounds" / row["file"].replace(".blt", ".csv")).exists():
            head, *lines = csv.reader(report.read_text("utf-8").splitlines())
            ours = [
                [*(round_.units[int(c) - 1] for c in head[1:-1]), round_.quota]
                for round_ in real.rounds
            ]
            assert ours == [list(map(int, line[1:])) for line in lines], row["file"]
            digits += len(lines)
    assert digits


@pytest.mark.parametrize("rules", RULES)
def test_the_count_is_that_of_a_second_counter(rules):
    seen = Counter()
    for seed in range(15 * SEEDS):
        size = (rng := random.Random(seed)).randint(3, 7)
        ballots, seats = (
            ballots_of(rng, size, rng.randint(2, 12), rng.choice((2, 9, 900))),
            rng.randint(1, size - 1),
        )
        real = count(election_of(ballots, size, seats), LAWS[rules])
        ours = set(real.winners), [(round_.units, round_.quota) for round_ in real.rounds]
        assert ours in [
            (
                won,
                [(tuple(votes.get(c, 0) for c in range(size)), quota) for votes, quota in history],
            )
            for won, history in opavote.counts(ballots, size, seats, rules == "meek-whole")
        ], seed
        stalled = any(
            a.keeps == b.keeps for a, b in zip(real.rounds, real.rounds[1:], strict=False)
        )
        seen.update(lot=bool(real.ties), fell=real.quotas[-1] < real.quotas[0], stalled=stalled)
        seen.update(zero=0 in real.rounds[0].units, unfilled=len(real.winners) < seats)
    assert all(seen.values()), seen


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
def test_tiny_elections_against_brute_force(rules, changes):
    exact = 0
    for seed in range(SEEDS):
        size = (rng := random.Random(f"{seed}{changes}")).randint(3, 4)
        ballots, seats = ballots_of(rng, size, 6, 4, 3), rng.randint(1, size - 1)
        election, most = (
            election_of(ballots, size, seats),
            3 if changes == "remove" else 1 + (size == 3 and changes == "add"),
        )
        winners = count(election, LAWS[rules]).winners
        if len(winners) < seats:
            with pytest.raises(margin.InputError, match="too few candidates"):
                margin.solve(election, rules=rules)
            continue
        least, c = (
            opavote.fates(ballots, size, seats, rules == "meek-whole", winners, changes, most),
            seed % size,
        )
        asked = [({}, min(least.values(), default=None))]
        if changes != "remove" or any(ranking[0] == c for ranking in ballots):
            asked.append(({"unseat" if c in winners else "elect": [c + 1]}, least.get(c)))
        for target, truth in asked:
            result = margin.solve(election, rules=rules, changes=changes, check="on", **target)
            _, witness, _ = check_result(election, result.to_dict())
            changed = dict(election.changed(witness.removed, witness.added).rankings())
            assert set(witness.winners) in [
                won for won, _ in opavote.counts(changed, size, seats, rules != "meek")
            ]
            assert (
                result.upper > most if truth is None else result.lower <= truth <= result.upper
            ), seed
            assert result.proved == result.searched, seed
            exact += result.exact
    assert exact


def only_just(ballots, size, seats, rules):
    """Give ballots to the last to be excluded, until one more would spare them."""

    def last(extra):
        rounds = count(
            election_of(ballots + Counter({(victim,): extra}), size, seats), LAWS[rules]
        ).rounds
        return [round_.excluded for round_ in rounds if round_.excluded]

    victim, extra = 0, 0
    if going := last(0):
        victim = going[-1][-1]
        for step in (2**power for power in reversed(range(12))):
            extra += step * (last(extra + step) == going)
    return ballots + Counter({(victim,): extra})


@pytest.mark.parametrize("rules", RULES)
def test_a_planted_change_is_never_ruled_out(rules):
    """Whoever a changed count excludes, some walk within that change's size must find
    them lowest.
    """
    planted = 0
    for seed in range(2 * SEEDS):
        size, changes = (rng := random.Random(seed)).randint(5, 8), CHANGES[seed % 4]
        seats, amount = rng.randint(1, size - 2), rng.choice((0, 1, 3, 12))
        changed = only_just(ballots_of(rng, size, 25, rng.choice((6, 400))), size, seats, rules)
        true = count(election_of(changed, size, seats), LAWS[rules])
        going = [c for round_ in true.rounds for c in round_.excluded]
        if not going or len(true.winners) < seats:
            continue
        undone = scenes.undone(changed, changes, amount, (going[-1], *true.winners), rng)
        real = count(election_of(undone, size, seats), LAWS[rules])
        for target in (Target(unseat=(going[-1],)), Target(elect=(rng.choice(true.winners),))):
            walker = walk.Walker(real, changes, target)
            goals = walker.goals(amount, rng.choice((0, 2, 4)), Clock(None))
            assert goals, seed
            planted += 1
    assert planted


@pytest.mark.parametrize("changes", CHANGES)
def test_no_change_moves_a_settled_tally_further_than_the_limits_allow(changes):
    """Raise a candidate, in the real ballots too, until they are level with the lowest in the
    changed count.
    """
    tight = 0
    for seed in range(4 * SEEDS):
        size = (rng := random.Random(seed)).randint(4, 7)
        seats, amount, continuing = (
            rng.randint(1, size - 1),
            rng.choice((1, 5, 30)),
            frozenset(range(size)),
        )
        changed = ballots_of(rng, size, 12, 300)
        votes = Settler(election_of(changed, size, seats)).tallies(continuing, -1).votes
        c, rival = (int(lowest) for lowest in votes.argsort()[:2])
        changed[rival,] += amount
        for step in (2**power for power in reversed(range(11))):
            more = changed + Counter({(c,): step})
            votes = Settler(election_of(more, size, seats)).tallies(continuing, c).votes
            changed = more if votes[c] <= votes.min() else changed
        ballots = scenes.undone(
            changed, changes, amount, rng.choice(((c,), (c, rival), (int(votes.argmax()),))), rng
        )
        if seed % 2:  # the change that does the most
            ballots = changed - Counter({(rival,): amount * (changes != "remove")})
            ballots[c,] += amount * (changes != "add")
        real = count(election_of(+ballots, size, seats), LAWS["meek"])
        undecided = frozenset(d for d in continuing - {c} if rng.random() < 0.1)
        cost = Limits(real, changes).cost(continuing - undecided, undecided, c, amount)
        assert cost <= amount and can_be_lowest(
            Question(real, changes, WHOLE), continuing - undecided, undecided, c, amount
        ), seed
        if cost > amount - 1 > 0:
            assert not can_be_lowest(
                Question(real, changes, WHOLE), continuing - undecided, undecided, c, amount - 2
            )
            tight += 1
    assert tight


def test_the_allowance_covers_what_the_law_cuts_and_cannot_move():
    """Two who are level for last place stall the count, once the winners' factors can fall no
    further.
    """
    shares = Counter()
    for seed in range(5 * SEEDS):
        seats = (rng := random.Random(seed)).randint(2, 5)
        ballots, (c, d) = Counter(), (seats - 1, seats)
        for ranking, number in ballots_of(rng, seats - 1, rng.choice((2, 12)), 90_000).items():
            ballots.update({(*ranking, c): number, (*ranking, d): number})
        real = count(election_of(ballots, seats + 1, seats), LAWS["meek"])
        limits, continuing = Limits(real, "rewrite"), frozenset(range(seats + 1))
        allowance = limits.rounding(seats, 0, limits.settler.meetings(continuing, c))
        for round_ in (
            round_ for round_ in real.rounds if round_.keeps[c] == round_.keeps[d] == round_.unit
        ):
            lacks = (real.election.ballots * round_.unit - sum(round_.units)) / round_.unit
            stuck = sum(max(0, units - round_.quota) for units in round_.units) / round_.unit
            stalled = len(round_.excluded) == 1 and round_.units[c] == round_.units[d]
            assert lacks <= allowance.cut and not (stalled and stuck > allowance.stuck), seed
            shares |= Counter(
                cut=lacks and lacks / allowance.cut, stuck=stalled * stuck / allowance.stuck
            )
    assert min(shares["cut"], shares["stuck"]) > 0.6, shares


def test_two_who_reach_the_quota_for_the_last_seat_are_a_tie():
    ballots = {
        (*first, 2, last): n for first, n in (((1, 0), 21_901), ((0, 1), 10_243)) for last in (3, 4)
    }
    result = margin.solve(election_of(ballots, 5, 4), rules="meek", check="on")
    last = result.real.rounds[-1]
    assert (
        min(last.units[3:]) >= last.quota
        and result.real.winners == (0, 1, 2, 3)
        and result.real.ties
    )
    assert result.upper == 0


def test_a_crowd_of_light_candidates_is_searched_and_checked(monkeypatch):
    election = election_of(ballots_of(random.Random(3), 9, 60, 50), 9, 2)
    plain = margin.solve(election, rules="meek")
    monkeypatch.setattr(walk.Walker, "lightness", lambda self, budget: 5)
    minor = margin.solve(election, rules="meek", check="on")
    assert minor.searched == minor.proved == plain.lower > 1


def test_the_commands(cli, cli_json, tmp_path):
    election = replace(
        election_of(ballots_of(random.Random(3), 5, 30, 50), 5, 2), title="Moderator Election 2026"
    )
    path, result, proof, page, saved = (
        tmp_path / name for name in ("a.blt", "r.json", "proof", "a.html", "saved")
    )
    path.write_text(blt.write(election))
    assert "Use --rules meek." in cli("solve", path).stdout
    assert "not its law" not in cli("solve", path, "--rules", "meek-whole").stdout
    rounds = cli_json("count", path, "--rules", "meek")["rounds"]
    assert (
        rounds[-1]["quota"] < rounds[0]["quota"]
        and "Keep factors" in cli("count", path, "--rules", "meek").stdout
    )
    assert (
        cli_json("solve", path, "--rules", "meek", "--timeout", 0, "--checkpoint", saved)["stopped"]
        == "timeout"
    )
    cli(
        "solve",
        path,
        "--rules",
        "meek",
        "--json",
        result,
        "--proof",
        proof,
        "--html",
        page,
        "--checkpoint",
        saved,
    )
    assert "Verified: the margin is exactly" in cli("verify", path, result, "--proof", proof).stdout
    assert "falling to" in page.read_text()


def test_steps_for_other_laws_do_not_apply():
    real = count(election_of(ballots_of(random.Random(3), 5, 30, 50), 5, 2), LAWS["meek"])
    other = count(real.election, LAWS["wigm"])
    for counted, step in ((real, "forward"), (real, "last round"), (other, "sets")):
        with pytest.raises(Invalid):
            Checker(everything(Question(counted, "rewrite", WHOLE), 2), 2).take([step])

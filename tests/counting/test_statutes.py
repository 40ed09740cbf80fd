"""The statutory counts: against an independent counter, and against the official sheets."""

import csv
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction

import pytest

import margin
from margin.counting.rounds import count
from margin.laws import LAWS
from tests import statutes
from tests.elections import STRIDE, election_of, random_ballots

MUST_HAPPEN = {
    "senate": {
        "a paper rises",
        "a quota within an exclusion",
        "last two",
        "all who remain",
        "a smaller surplus first",
    },
    "nsw-council": {"sure winners", "a tie for the last seat", "a smaller surplus first"},
    "portland": {"surpluses together", "all who remain"},
    "minneapolis": {"too few mentions", "a defeat before a surplus", "all who remain"},
} | {
    rules: {
        *("no next choice", "capped", "not capped", "several parcels", "all who remain"),
        *("a quota within an exclusion", "a quota by a later step", "a smaller surplus first"),
    }
    for rules in statutes.LAST_PARCEL
}
OFFICIAL = {
    "portland_d1_2024": "Avalos Dunphy Smith",
    "portland_d2_2024": "Kanal Ryan Pirtle-Guiney",
    "portland_d3_2024": "Novick Morillo Lane",
    "portland_d4_2024": "Clark Green Zimmerman",
    "pb_2017": "Vetaw French Forney",
    "pb_2021": "Smith Forney Olsen",
    "pb_2025": "Forney Olsen Frederick",
    "bot_2013": "Becker Wheeler",
    "bot_2021": "Brandt Pree-Stinson",
    "bot_2025": "Bernstein Brandt",
}


@pytest.mark.parametrize("rules", [*statutes.STATUTES, *statutes.LAST_PARCEL])
def test_every_count_matches_the_independent_counter(rules):
    seen, decided = Counter(), 0
    for seed in range(1_500):
        ballots, size, seats = random_ballots(
            seed, sizes=(4, 8), rankings=(6, 24), pile=(4, 9, 40)[seed % 3]
        )
        election, pools = election_of(ballots, size, seats), ()
        if rules == "minneapolis" and seed % 2 and size > seats + 1:
            election, pools = (
                replace(election, candidates=("Write-in", *election.candidates[1:])),
                (0,),
            )
        real = count(election, LAWS[rules])
        ours = [
            {c: Fraction(units, r.unit) for c, units in enumerate(r.units)} for r in real.rounds
        ]
        theirs = list(statutes.counts(ballots, size, seats, rules, pools))
        same = [
            happened
            for won, sheets, happened in theirs
            if (won, sheets) == (set(real.winners), ours)
        ]
        assert same, seed
        assert bool(real.ties) == ("lot" in same[0]), seed
        seen.update(same[0])
        decided += (
            not real.ties and real.winners != count(election, LAWS["inclusive-gregory"]).winners
        )
    assert MUST_HAPPEN[rules] | {"lot", "rounding"} <= set(seen)
    assert ("look back for the lowest" in seen) == (rules not in ("portland", "minneapolis"))
    assert decided


@pytest.mark.parametrize(
    ("rules", "ballots"),
    [
        # Three parcels of two thirds of a vote each are credited as nothing.
        (
            "nsw-council",
            {(0, 1, 5): 1, (0, 2, 5): 1, (0, 3, 5): 1, (0, 6): 22, (4,): 5, (5,): 4, (6,): 1},
        ),
        ("portland", {(0, 2): 30_001, (1,): 16_668, (2,): 5_003, (3,): 3_330}),
    ],
)
def test_rounding_decides_a_seat(rules, ballots):
    seats = 3 if rules == "nsw-council" else 2
    election = election_of(ballots, 1 + max(map(max, ballots)), seats)
    exact = count(election, LAWS["inclusive-gregory" if rules == "nsw-council" else "wigm"])
    assert count(election, LAWS[rules]).winners != exact.winners


@pytest.mark.parametrize("rules", ["senate", "nsw-council"])
def test_equal_surpluses_go_by_an_earlier_count(rules):
    ballots = {(0, 1): 9, (0, 2): 6, (1, 3): 8, (2, 4): 9, (3,): 9, (4,): 8}
    real = count(election_of(ballots, 5, 4), LAWS[rules])
    assert (real.rounds[1].units[1:3], real.rounds[1].surpluses, real.ties) == ((11, 11), (2,), ())
    assert "look back for the largest" in next(statutes.counts(ballots, 5, 4, rules))[2]


def test_the_official_winners(data):
    paths = [
        path
        for name in ("nsw-councils", "senate")
        for path in (data.parent / "statutory" / name).glob("*.stv")
    ]
    assert len(paths) >= 457
    for path in sorted(paths)[::STRIDE]:
        election = margin.read(path)
        assert count(election, LAWS[election.law]).winners == election.declared, path.name
    for name, winners in OFFICIAL.items():
        election = margin.read(next((data.parent / "statutory").glob(f"*/{name}.stv")))
        surnames = {
            election.candidates[c].split()[-1].lower()
            for c in count(election, LAWS[election.law]).winners
        }
        assert surnames == set(winners.lower().split()), name


@pytest.mark.parametrize(
    "name", ["ballina_b_ward_2024", "wentworth_2024", "tas_2019", "bot_2021", "pb_2017", "pb_2021"]
)
def test_every_official_total(name, data):
    election = margin.read(next((data.parent / "statutory").glob(f"*/{name}.stv")))
    rounds = count(election, LAWS[election.law]).rounds
    with open(data.parent / "expected" / "counts" / f"{name}.csv", encoding="utf-8") as file:
        header, *rows = csv.reader(file)

    def key(name):
        words = name.lower().replace(",", "").split()
        return "write" if "write" in name.lower() else (words[0], words[-1])

    columns = {
        c: [*map(key, header)].index(key(name)) for c, name in enumerate(election.candidates)
    }
    for row in rows:
        ours = rounds[int(row[0]) - 1]
        assert [Fraction(row[column]) for column in columns.values()] == [
            Fraction(u, ours.unit) for u in ours.units
        ]
    assert len(rounds) == int(rows[-1][0])


@pytest.mark.parametrize("name", ["ballina_b_ward_2024", "wentworth_2024"])
def test_the_official_count_at_which_each_is_elected(name, data):
    election = margin.read(data.parent / "statutory" / "nsw-councils" / f"{name}.stv")
    stages = count(election, LAWS[election.law]).announced
    with open(data.parent / "expected" / "counts" / f"{name}.csv", encoding="utf-8") as file:
        official = [set(filter(None, row["elected"].split(";"))) for row in csv.DictReader(file)]
    assert [{election.candidates[c] for c in stage.seated} for stage in stages] == official


def test_the_senates_sheet_for_the_act_in_2016(data):
    real = count(margin.read(data / "paper" / "ACT2016_ballots.txt"), LAWS["senate"])
    rounds, totals, elected = real.rounds, defaultdict(list), {}
    with open(
        data.parent / "expected" / "counts" / "SenateStateDOPDownload-20499-ACT.csv",
        encoding="utf-8",
    ) as file:
        for row in csv.DictReader(file):
            if row["Status"] == "Elected":
                elected.setdefault(row["Surname"], int(row["Count"]))
            if int(row["Ballot Position"]) < 1_000:
                totals[int(row["Count"])].append(int(row["ProgressiveVoteTotal"]))
    assert [sorted(r.units) for r in rounds] == [
        sorted(totals[number]) for number in sorted(totals)
    ]
    ours = [j for j, stage in enumerate(real.announced, 1) for _ in stage.seated]
    assert ours == sorted(elected.values())

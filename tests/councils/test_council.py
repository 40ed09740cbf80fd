"""Whole councils: against brute force, from the shell, and against forged folders."""

import json
import random
import shutil
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import margin
from margin.formats import blt
from margin.settings import CHANGES
from tests import brute
from tests.elections import SEEDS, election_of

MOST = 2  # changes that brute force tries in each ward


def ward(rng, title):
    size = rng.randint(3, 4)
    ballots = Counter(
        {tuple(rng.sample(range(size), rng.randint(1, 2))): rng.randint(1, 4) for _ in range(6)}
    )
    labels = tuple(rng.choice(("Red", "Red", "Blue", "Blue", "Independent")) for _ in range(size))
    return replace(election_of(ballots, size, rng.randint(1, 2)), parties=labels, title=title)


def seats_within_reach(election, changes):
    """The Reds' and the Blues' seats after each change that brute force finds, and its size."""

    def seats(won):
        return tuple(sum(election.parties[c] == party for c in won) for party in ("Red", "Blue"))

    shape, least = (dict(election.rankings()), len(election.candidates), election.seats), {}
    for amount in reversed(range(MOST + 1)):
        least |= {
            seats(won): amount for won, _ in brute.manipulations(*shape, "wigm", changes, amount)
        }
    return least | {seats(margin.solve(election, rules="wigm", timeout=0).real.winners): 0}


def test_the_margins_of_control_and_of_each_party_are_those_of_brute_force():
    seen = Counter()
    for seed in range(3 * SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        wards, unopposed = [ward(rng, title) for title in "abc"], seed % 3
        more = {"uncontested": {"Independent": unopposed}} if unopposed else {}
        found = margin.council(wards, rules="wigm", changes=changes, **more)
        total, least = sum(w.seats for w in wards) + unopposed, {}
        for parts in product(*(seats_within_reach(w, changes).items() for w in wards)):
            held = dict(
                zip(
                    ("Red", "Blue"),
                    map(sum, zip(*(seats for seats, _ in parts), strict=True)),
                    strict=True,
                )
            )
            size = sum(size for _, size in parts)
            ruler = next((party for party in held if 2 * held[party] > total), None)
            events = ["control"] * (ruler != found.control.party)
            for party in found.parties:
                events += [(party.name, "loses")] * (held[party.name] < party.seats)
                events += [(party.name, "gains")] * (held[party.name] > party.seats)
            least |= {event: min(size, least.get(event, size)) for event in events}
        answers = {(p.name, way): p[way] for p in found.parties for way in ("loses", "gains")}
        for event, answer in (answers | {"control": found.control}).items():
            true = least.get(event)
            if true is not None and true <= MOST + 1:
                assert answer.lower == answer.upper == true, (seed, event)
            elif answer.possible:
                assert min(answer.lower, MOST + 1) == MOST + 1 and (
                    true is None or answer.lower <= true
                )
            else:
                assert true is None, (seed, event)
        assert found.control.proved == found.control.lower, seed
        seen[found.control.party is None, len(found.control.changes)] += 1
    assert all(seen[case] for case in ((True, 0), (True, 1), (False, 1))), seen
    assert seen[True, 2] + seen[False, 2], seen


def two_seats(title, red, blue):
    ballots = {(0, 1): 40, (1, 0): red, (2,): blue, (3, 2): 5}
    labels = ("Red", "Red", "Blue <b>", "Independent")
    return replace(election_of(ballots, 4, 2), parties=labels, title=title)


@pytest.fixture(scope="module")
def council(tmp_path_factory):
    """The Reds hold all six seats, so they must lose three: one in each ward, or two in one."""
    home = tmp_path_factory.mktemp("council")
    (home / "wards").mkdir()
    for number, (red, blue) in {1: (30, 20), 2: (31, 16), 10: (35, 12)}.items():
        (home / "wards" / f"{number}.blt").write_text(
            blt.write(two_seats(f"Ward {number}", red, blue))
        )
    (home / "wards" / "README.md").write_text("Not a ward.")
    return home, margin.council(home / "wards", rules="scottish", output=home / "out")


def test_a_folder_goes_to_a_page_and_verifies_where_it_is_copied(council, cli, tmp_path):
    home, found = council
    assert [w.file for w in found.wards] == ["1.blt", "2.blt", "10.blt"]
    control = found.control
    assert (control.party, control.new_party) == ("Red", None) and len(control.changes) > 1
    assert control.lower == control.upper == control.proved
    assert json.loads((home / "out" / "council.json").read_text()) == found.to_dict()
    page = (home / "out" / "index.html").read_text()
    assert "Blue &lt;b&gt;" in page and "<b>" not in page
    assert all(
        f'href="ward-{n}.html"' in page and (home / "out" / f"ward-{n}.html").exists()
        for n in (1, 2, 3)
    )
    done = cli("verify", shutil.copytree(home / "out", tmp_path / "copy"))
    assert done.returncode == 0 and f"exactly {control.upper}" in done.stdout
    assert done.stdout.startswith("This covers 3 ward(s) and 6 seats.")


def drop_a_change(stored):
    gone = stored["control"]["changes"].pop()
    stored["control"]["upper"] -= sum(row["count"] for row in gone["witness"]["added"])


FORGERIES = {
    "a greater bound": lambda s: s["control"].update(lower=s["control"]["lower"] + 1),
    "no proofs": lambda s: s.update(proofs=[]),
    "one ward's proofs only": lambda s: s.update(proofs=[n for n in s["proofs"] if "ward-1" in n]),
    "a proof elsewhere": lambda s: s["proofs"].append("../ward-1"),
    "too few changes": drop_a_change,
    "a smaller witness": lambda s: s["control"].update(upper=1),
    "impossible": lambda s: s["control"].update(possible=False, lower=None, proved=None),
    "other seats": lambda s: s.update(uncontested={"Red": 1}),
    "other joins": lambda s: s.update(joins={"Red": ["Blue <b>"]}),
    "another kind of change": lambda s: s.update(changes="any"),
    "a ward left out": lambda s: s["wards"].pop(),
    "no control": lambda s: s.pop("control"),
}


@pytest.mark.parametrize("lie", FORGERIES)
def test_a_forged_folder_is_rejected(lie, council, cli, tmp_path):
    folder = shutil.copytree(council[0] / "out", tmp_path / "copy")
    FORGERIES[lie](stored := json.loads((folder / "council.json").read_text()))
    (folder / "council.json").write_text(json.dumps(stored))
    done = cli("verify", folder)
    assert (done.returncode, done.stdout[:9]) == (1, "Rejected:"), done


def test_one_wards_proof_is_no_use_for_another(council, tmp_path):
    folder = shutil.copytree(council[0] / "out", tmp_path / "copy")
    shutil.copy(folder / "ward-3.proof", folder / "ward-1.proof")
    assert "other ballots" in margin.verify(folder).reason


def test_uncontested_seats_count_towards_the_majority(council, cli_json):
    words = "council", council[0] / "wards", "--rules", "scottish", "--engine", "inline"
    stored = cli_json(*words, "--uncontested", "Blue=2", "--uncontested", "Independent=4")
    assert (stored["seats"], stored["control"]["party"], stored["control"]["possible"]) == (
        12,
        None,
        False,
    )
    assert [(p["name"], p["seats"]) for p in stored["parties"]] == [("Red", 6), ("Blue <b>", 2)]


def test_it_resumes_from_its_checkpoints(council, tmp_path):
    options = {"rules": "scottish", "checkpoint": tmp_path / "saved"}
    margin.council(council[0] / "wards", **options)
    again = margin.council(council[0] / "wards", timeout=0, **options)
    assert again.control.lower == again.control.proved == council[1].control.lower


@pytest.mark.parametrize(
    ("extra", "words", "cause"),
    [
        (blt.write(two_seats("Other", 30, 20)), (), "same ballots as '1.blt'"),
        (blt.write(two_seats("ward  2", 29, 20)), (), "same title as '2.blt'"),
        ("3 1\n1 9 0\n", (), "x.blt"),
        (None, ("--council-seats", "8"), "come to 6"),
        (None, ("--uncontested", "Purple=1"), "stood in no ward"),
        (None, ("--uncontested", "Red"), "give PARTY=N"),
        (None, ("--unseat", "c1"), "for one ward"),
    ],
)
def test_a_bad_ward_or_total_stops_it(extra, words, cause, council, cli, tmp_path):
    wards = shutil.copytree(council[0] / "wards", tmp_path / "wards")
    if extra:
        (wards / "x.blt").write_text(extra)
    done = cli("council", wards, "--engine", "inline", *words)
    assert done.returncode == 2 and cause in done.stderr, done.stderr


def test_dundee_2022(data):
    """93 rewrites in the West End are known to end the SNP's majority."""
    found = margin.council(
        sorted(data.glob("scotland/dundee_2022_*.blt")), rules="scottish", timeout=5
    )
    assert found.parties[0].seats == 15 and found.control.proved <= 93 == found.control.upper

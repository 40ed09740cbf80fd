"""Whole audits, through the commands."""

import csv
import gzip
import json
import random
import shutil
from collections import Counter

import pytest

from margin.audit import practice
from tests.audit.conftest import CAST, NAMES, SEED, fill, reader, records_of, refused, rows_of, save
from tests.conftest import ROOT
from tests.elections import thorough


def test_true_records_confirm_in_one_round_from_a_sheet_that_shows_none(
    drawn, cli, cli_json, tmp_path
):
    rows = rows_of(drawn.sheet)
    assert list(rows[0]) == ["card", "batch", "place", "id", "status", *NAMES]
    assert [int(row["card"]) for row in rows] == sorted(drawn.cards)
    assert not any(row[box] for row in rows for box in NAMES)
    assert refused(cli("audit", "judge", drawn.folder), "nothing has been entered")
    fill(drawn.sheet, reader(CAST))
    verdict = cli_json("audit", "judge", drawn.folder)
    assert (verdict["confirmed"], verdict["checked"], verdict["sheet"]) == (True, len(rows), None)
    assert "Confirmed: Ann won" in (drawn.folder / "report.html").read_text()
    assert (
        cli_json("audit", "judge", shutil.copytree(drawn.folder, tmp_path / "far" / "copy"))
        == verdict
    )


@pytest.mark.parametrize("paper", [CAST, [("Bob",)] * len(CAST)])
def test_an_audit_under_meek_confirms_only_true_records(paper, town, cli, cli_json):
    town.solve(records_of(CAST), "--rules", "meek")
    assert cli(*town.opening("--manifest", town.manifest)).returncode == 0
    cli("audit", "draw", town.folder, "--seed", SEED)
    fill(town.folder / "round-1.csv", reader(paper))
    assert json.loads(cli("audit", "judge", town.folder, "--json", "-").stdout)["confirmed"] == (
        paper == CAST
    )


def test_the_commitment_covers_ids_order_manifest_and_risk(town, cli_json, tmp_path):
    def commitment(*flags):
        seen.append(cli_json(*town.opening(*flags, folder=tmp_path / str(len(seen))))["commitment"])

    seen, rows = [], records_of(CAST)
    for flags in ((), (), ("--risk", 0.1), ("--cards", 201), ("--manifest", town.manifest)):
        commitment(*flags)
    for other in (rows[::-1], [rows[0] | {"Ballot ID": "x"}, *rows[1:]]):
        town.solve(other)
        commitment()
    assert seen[0] == seen[1] and len(set(seen)) == len(seen) - 1


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("../records.csv", "0000,b0,Ann,Bob", "0000,b0,Bob,"),
        ("inputs/ballots/records.csv", "0000", "9999"),
        ("inputs/manifest/manifest.csv", "b3,50", "b3,51"),
        ("records.csv", "0000", "9999"),
        ("audit.json", '"lower": 10', '"lower": 100'),
        ("audit.json", "0.05", "0.5"),
        ("draw.json", SEED, SEED[::-1]),
    ],
)
def test_nothing_can_change_after_the_seed(name, old, new, drawn, cli):
    fill(drawn.sheet, reader(CAST))
    text = (drawn.folder / name).read_text()
    assert old in text
    (drawn.folder / name).write_text(text.replace(old, new, 1))
    assert refused(cli("audit", "judge", drawn.folder), "changed since")


def test_one_seed_of_twenty_digits_and_one_audit_to_a_folder(drawn, cli):
    assert refused(cli("audit", "draw", drawn.folder, "--seed", SEED[1:]), "at least 20")
    assert refused(cli("audit", "draw", drawn.folder, "--seed", SEED[::-1]), "drawn already")
    assert refused(cli(*drawn.opening()), "never replaced")


def test_only_what_the_proof_shows_is_used(town, cli, cli_json):
    town.edit(lower=3_000)
    assert refused(cli(*town.opening()), "does not fit", 1)
    town.solve(records_of(CAST), "--at-least", 5)
    town.edit(lower=10, proved=10)
    assert cli_json(*town.opening())["lower"] == 5


def test_what_cannot_be_opened(town, cli):
    assert refused(cli(*town.opening("--cards", 199)), "cannot be fewer")
    save(town.manifest, [{"batch": "b0", "cards": 50}])
    assert refused(cli(*town.opening("--manifest", town.manifest)), "150 record(s) have no card")
    save(town.manifest, [{"batch": "other", "cards": 200}])
    assert refused(cli(*town.opening("--manifest", town.manifest)), "such as 'b0'")
    town.solve([row | {"Ballot ID": row["Ballot ID"][:3]} for row in records_of(CAST)])
    assert refused(cli(*town.opening()), "duplicate ids")
    town.solve(records_of(CAST), "--changes", "rewrite")
    assert refused(cli(*town.opening()), "--changes any")
    town.solve(records_of(CAST), "--declared", "Bob")
    assert refused(cli(*town.opening()), "declared winners")
    assert not (town.folder / "audit.json").exists()


def test_a_stored_alias_is_never_silent(town, cli):
    town.solve(records_of(CAST), "--aliases", "Cat=Ann")
    assert refused(cli(*town.opening()), "--aliases Cat=Ann")
    assert "--aliases Cat=Ann" in cli("verify", town.records, town.result).stdout
    assert "--aliases Cat=Ann" in cli(*town.opening("--aliases", "Cat=Ann")).stdout


def test_weighted_rows_are_explained(town, cli):
    town.solve(
        [{"Rank 1": ranking[0], "Count": number} for ranking, number in Counter(CAST).items()]
    )
    assert "each stand for several cards" in cli(*town.opening()).stdout


def test_rounds_are_kept_and_an_unfilled_row_is_no_match(drawn, cli, cli_json):
    fill(drawn.sheet, reader(CAST))
    rows = rows_of(drawn.sheet)
    for broken, words in (
        (rows[1:], "no row for card"),
        ([rows[0] | {"status": ""}, *rows[1:]], "no status"),
    ):
        save(drawn.sheet, broken)
        assert refused(cli("audit", "judge", drawn.folder), words)
    # Ann's later choices cannot matter, but a missing card does.
    save(drawn.sheet, [rows[0] | {"Bob": "", "Cat": 2}, rows[1] | {"status": "missing"}, *rows[2:]])
    first, kept = cli_json("audit", "judge", drawn.folder), drawn.sheet.read_bytes()
    assert (first["mismatches"], first["confirmed"]) == (1, False)
    assert cli_json("audit", "judge", drawn.folder) == first
    assert "no mismatch" in (drawn.folder / "report.html").read_text()
    fill(drawn.folder / "round-2.csv", reader(CAST))
    second = cli_json("audit", "judge", drawn.folder)
    assert (second["checked"], second["confirmed"]) == (len(rows) + first["more"], True)
    assert drawn.sheet.read_bytes() == kept
    save(drawn.sheet, rows)
    assert refused(cli("audit", "judge", drawn.folder), "has been judged")


def test_a_sheet_that_a_spreadsheet_has_saved_again(drawn, cli, cli_json):
    fill(drawn.sheet, reader(CAST))
    rows = rows_of(drawn.sheet)
    slipped = [row | {"id": other["id"]} for row, other in zip(rows, rows[::-1], strict=True)]
    save(drawn.sheet, slipped)
    assert refused(cli("audit", "judge", drawn.folder), "sorted alone")
    again = [
        row | {"id": int(row["id"]), "status": "Read ", "Ann": row["Ann"] and "1,0"}
        for row in rows[::-1]
    ]
    save(drawn.sheet, again, "utf-16", delimiter=";")
    assert cli_json("audit", "judge", drawn.folder)["confirmed"]


def test_wrong_winners_are_confirmed_within_the_risk_limit(town, cli_json, monkeypatch, tmp_path):
    """Exactly a margin of errors, of every kind: the fewest with which Bob can have won, so the
    hardest to find.
    """
    monkeypatch.setattr("margin.report.audit_page.audit_page", lambda *_: "")
    save(
        town.manifest,
        [{"batch": f"b{n}", "cards": cards} for n, cards in enumerate((47, 50, 50, 52))],
    )
    assert cli_json(*town.opening("--manifest", town.manifest, "--risk", 0.3))["total_cards"] == 202
    # with three phantom records, and two cards that have none
    paper = [None] * 2 + [("Bob",)] * 3 + CAST[5:]
    confirmed, rng, tries = 0, random.Random(0), 40
    for attempt in range(tries):
        folder = shutil.copytree(town.folder, tmp_path / "copies" / str(attempt))
        verdict = cli_json("audit", "draw", folder, "--seed", rng.randrange(10**19, 10**20))
        while verdict["sheet"]:
            fill(
                tmp_path / verdict["sheet"],
                lambda row: reader(paper)(row) if row["id"] else {"Bob": 1},
            )
            verdict = cli_json("audit", "judge", folder)
        confirmed += verdict["confirmed"]
        assert verdict["confirmed"] or verdict["mismatches"] == 10
    assert 0 < confirmed <= 0.3 * tries


def test_the_bundled_practice_audit(cli, cli_json, tmp_path):
    bundled, result, proof = ROOT / "docs" / "practice", tmp_path / "r.json", tmp_path / "p"
    practice.make(tmp_path / "made")
    assert all(
        path.read_bytes() == (bundled / path.name).read_bytes()
        for path in (tmp_path / "made").iterdir()
    )
    file, folder = bundled / "records.csv", tmp_path / "audit"
    cli(
        "solve",
        file,
        "--seats",
        2,
        "--rules",
        "scottish",
        "--changes",
        "any",
        "--json",
        result,
        "--proof",
        proof,
    )
    cli(
        "audit",
        "open",
        folder,
        "--file",
        file,
        "--result",
        result,
        "--proof",
        proof,
        "--manifest",
        bundled / "manifest.csv",
    )
    verdict = cli_json("audit", "draw", folder, "--seed", SEED)
    while verdict["sheet"]:
        practice.read(bundled / "paper.csv", tmp_path / verdict["sheet"])
        verdict = cli_json("audit", "judge", folder)
    assert verdict["confirmed"]


def test_rctabs_ids_are_recognised(town, cli_json):
    rows = [
        {"RCTab CVR Id": f"a.xlsx-{i}", "Batch Id": "", "Rank 1": ranking[0]}
        for i, ranking in enumerate(CAST)
    ]
    town.solve(rows)
    cli_json(*town.opening())
    assert rows_of(town.folder / "records.csv")[7]["id"] == "a.xlsx-7"


@thorough
def test_the_northern_territory_with_its_informal_papers(data, cli, cli_json, tmp_path):
    file = data.parent / "exports" / "aec-senate-formalpreferences-24310-NT.csv.gz"
    result, proof, folder = tmp_path / "r.json", tmp_path / "p", tmp_path / "audit"
    _, *papers = csv.reader(gzip.decompress(file.read_bytes()).decode().splitlines())
    marks = {(f"{paper[3]}/{paper[4]}", paper[5]): paper[6:] for paper in papers}
    sizes = Counter()
    for batch, place in marks:  # the gaps in a batch's numbers are its informal papers
        sizes[batch] = max(sizes[batch], int(place))
    save(
        tmp_path / "manifest.csv",
        [{"batch": batch, "cards": size} for batch, size in sizes.items()],
    )
    solve = (
        "solve",
        file,
        "--seats",
        2,
        "--changes",
        "any",
        "--at-least",
        1_500,
        "--json",
        result,
        "--proof",
        proof,
    )
    opening = "audit", "open", folder, "--file", file, "--result", result, "--proof", proof
    cli(*solve, "--rules", "senate", "--engine", "inline")
    opened = cli_json(*opening, "--manifest", tmp_path / "manifest.csv")
    assert opened["total_cards"] == sizes.total() > len(papers)
    cli_json("audit", "draw", folder, "--seed", SEED)
    seen = Counter()

    def paper(row):
        ranks = marks.get((row["batch"], row["place"]), ["1", "1"])
        seen["informal" if not row["id"] else "below" if any(ranks[9:]) else "above"] += 1
        return dict(zip(list(row)[5:], ranks, strict=False))

    fill(folder / "round-1.csv", paper)
    verdict = cli_json("audit", "judge", folder)
    assert (verdict["confirmed"], verdict["mismatches"], len(seen)) == (True, 0, 3)
    result.write_text(json.dumps(json.loads(result.read_text()) | {"rules": "wigm"}))
    assert refused(cli("audit", "open", tmp_path / "other", *opening[3:]), "--rules senate")


def test_a_stored_folder_of_version_1_is_judged_again(cli_json, tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "v1-audit", tmp_path / "audit")
    assert cli_json("audit", "judge", tmp_path / "audit")["confirmed"]

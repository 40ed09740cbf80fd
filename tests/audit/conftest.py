"""A small town, its records and its audit."""

import csv
import json
from types import SimpleNamespace

import pytest

SEED = "31415926535897932384"
NAMES = ("Ann", "Bob", "Cat")
# Ann wins, until 10 of hers are Bob's
CAST = [("Ann", "Bob")] * 110 + [("Bob",)] * 70 + [("Cat", "Bob")] * 20


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def save(path, rows, encoding="utf-8", **dialect):
    with open(path, "w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)


def records_of(cast):
    return [
        {"Ballot ID": f"{i:04}", "Batch": f"b{i // 50}"}
        | dict(zip(("Rank 1", "Rank 2", "Rank 3"), (*ranking, "", ""), strict=False))
        for i, ranking in enumerate(cast)
    ]


def fill(sheet, paper):
    """`paper` gives a row's marks by box, or None for a card that is not there."""
    rows = [
        row | {"status": "missing" if (marks := paper(row)) is None else "read"} | (marks or {})
        for row in rows_of(sheet)
    ]
    save(sheet, rows)


def reader(cast):
    return lambda row: (
        (ranking := cast[int(row["id"])]) and {name: rank for rank, name in enumerate(ranking, 1)}
    )


@pytest.fixture
def town(tmp_path, cli):
    paths = SimpleNamespace(
        **{
            name: tmp_path / name
            for name in ("records.csv", "result.json", "proof", "manifest.csv")
        }
    )
    records, result, proof, manifest = vars(paths).values()

    def solve(rows, *flags):
        save(records, rows)
        done = cli(
            "solve",
            records,
            "--seats",
            1,
            "--changes",
            "any",
            "--json",
            result,
            "--proof",
            proof,
            *flags,
        )
        assert done.returncode == 0, done.stderr

    def opening(*flags, folder=tmp_path / "audit"):
        return (
            "audit",
            "open",
            folder,
            "--file",
            records,
            "--result",
            result,
            "--proof",
            proof,
            *flags,
        )

    def edit(**fields):
        result.write_text(json.dumps(json.loads(result.read_text()) | fields))

    solve(records_of(CAST))
    save(manifest, [{"batch": f"b{n}", "cards": 50} for n in range(4)])
    return SimpleNamespace(
        records=records,
        result=result,
        manifest=manifest,
        folder=tmp_path / "audit",
        solve=solve,
        opening=opening,
        edit=edit,
    )


@pytest.fixture
def drawn(town, cli, cli_json):
    cli(*town.opening("--manifest", town.manifest))
    town.cards = cli_json("audit", "draw", town.folder, "--seed", SEED)["cards"]
    town.sheet = town.folder / "round-1.csv"
    return town


def refused(done, words, status=2):
    assert (done.returncode, words in done.stderr) == (status, True), done.stderr + done.stdout
    return True

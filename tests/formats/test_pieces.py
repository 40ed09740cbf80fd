"""Large files are read a piece at a time. Where a piece ends must not matter."""

import gzip
import random
import tracemalloc

import pytest

import margin
from margin.formats import folder
from margin.formats.text import decoded
from tests.conftest import CASES
from tests.formats.test_properties import by_name

COMMENTS = [
    "",
    "fine",
    '"a, b"',
    '"two\nlines, and, commas"',
    '5" nail',
    '"said ""no"""',
    '"x\nAnn,Bob,y"',
]


def reading(path):
    try:
        election = margin.read(path, 1)
    except margin.InputError as error:
        return str(error)
    return election.digest, election.candidates, election.notes, election.policies


def test_every_case_reads_the_same_in_small_blocks(monkeypatch):
    paths = sorted(path for path in CASES.iterdir() if path.is_file())
    whole = list(map(reading, paths))
    monkeypatch.setattr(folder, "BLOCK_BYTES", 211)
    assert list(map(reading, paths)) == whole


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_block_may_end_inside_a_letter_or_a_line_break(encoding):
    data = "a\r\nb\r\r\n\rZoë\n\n€\r\x1a".encode(encoding)
    for cut in range(4, len(data)):
        notes = []
        pieces = list(
            decoded(iter([data[:cut], *(bytes([byte]) for byte in data[cut:])]), None, notes.append)
        )
        assert "".join(pieces) == "a\nb\n\nZoë\n\n€\n" and all(
            piece[-1:] in "\n" for piece in pieces
        )
        assert len(notes) == (encoding == "cp1252")


def test_or_inside_a_quoted_cell(tmp_path, monkeypatch):
    for seed in range(40):
        comments = (rng := random.Random(seed)).sample(COMMENTS, 2)
        rows = [
            f"{'Bob,Ann' if row % 3 else 'Ann,Bob'},{rng.choice(comments)}\n" for row in range(30)
        ]
        (tmp_path / "a.csv").write_text("Rank 1,Rank 2,Comment\n" + "".join(rows))
        monkeypatch.setattr(folder, "BLOCK_BYTES", rng.randint(8, 200))
        assert by_name(margin.read(tmp_path / "a.csv", 1)) == {
            ("ann", "bob"): 10,
            ("bob", "ann"): 20,
        }, seed


@pytest.mark.parametrize(
    ("name", "head", "row", "tail"),
    [
        ("a.csv", "Rank 1,Rank 2\n", "Ann,Bob{}\n", ""),
        ("a.blt", "2 1\n", "1 1 2 0{}\n", '0\n"Ann"\n"Bob"\n"Title"\n'),
    ],
    ids=["csv", "blt"],
)
def test_memory_follows_the_ballots_and_not_the_bytes(name, head, row, tail, tmp_path, monkeypatch):
    data = (head + row.format(" " * 1_000) * 30_000 + tail).encode()
    (tmp_path / name).write_bytes(gzip.compress(data, 1))
    monkeypatch.setattr(folder, "BLOCK_BYTES", 2**16)
    margin.read(tmp_path / name, 1)  # imports are no part of it
    tracemalloc.start()
    election = margin.read(tmp_path / name, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert election.ballots == 30_000 and peak < len(data) / 3

"""Every format reads back what was written, however it was saved, and fails only with our own
error.
"""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

import margin
from tests.elections import election_of, random_ballots
from tests.formats.writers import TEXT, WRITERS

NAMES = ("Ann Bell", "Zoë Fox", "Sam O'Neil", "Lee Wu", "Kim Ng", "Jo Kay")


def sample(seed):
    ballots, size, seats = random_ballots(seed, sizes=(3, 6), rankings=(4, 9))
    ballots[tuple(range(size))] = 1  # so that rank columns name everyone
    return replace(election_of(ballots, size, seats), candidates=NAMES[:size], title="Ward")


def by_name(election):
    return {
        tuple(election.candidates[c].casefold() for c in ranking): n
        for ranking, n in election.rankings()
    }


def read(content, seats, folder):
    path = folder / "ballots.dat"  # the content alone must tell the format
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return margin.read(path, seats)


@pytest.mark.parametrize("name", WRITERS)
def test_round_trip(name, tmp_path):
    for election in map(sample, range(15)):
        again = read(WRITERS[name](election), election.seats, tmp_path)
        assert by_name(again) == by_name(election)
        assert name.startswith("rank_columns") or again.digest == election.digest


SAVES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "stray spaces": lambda text: " " + text.replace("\n", "  \n ").replace(",", " , "),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "upper case": str.upper,
    "title": lambda text: "Results of 5 May\n\n" + text,
}
NOT_JSON = ("semicolons", "tabs", "upper case", "title")


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("name", TEXT)
def test_saved_again(name, save, tmp_path):
    election = sample(3)
    content = SAVES[save](WRITERS[name](election))
    if name == "concrete" and save in NOT_JSON:
        with pytest.raises(margin.InputError):
            read(content, election.seats, tmp_path)
    else:
        assert by_name(read(content, election.seats, tmp_path)) == by_name(election)


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_bytes_give_our_own_error(name, tmp_path):
    rng, good = random.Random(name), WRITERS[name](sample(1))
    good = good.encode() if isinstance(good, str) else good
    read_anyway = 0
    for _ in range(150):
        damaged = bytearray(good)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged) + 1)
            junk = rng.choice(
                [b"", rng.randbytes(2), b"9" * 30, *(bytes([c]) for c in b'\n",0-={(#:')]
            )
            damaged[at : at + rng.choice((0, 1, 1, 5, 9999))] = junk
        with suppress(margin.InputError):
            read(bytes(damaged), 1, tmp_path).check()
            read_anyway += 1
    assert read_anyway < 150

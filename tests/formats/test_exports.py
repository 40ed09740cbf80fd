"""Commissions', vendors' and forms' files: invented cases, round trips, damage, and the
real ones.
"""

import csv
import gzip
import io
import json
import lzma
import random
import re
import shlex
import tracemalloc
import zipfile
from contextlib import suppress
from dataclasses import replace

import openpyxl
import PIL.Image
import pytest

import margin
from margin.formats import blt, detect, registry
from margin.formats.records import Records
from margin.settings import FORMATS, Settings
from margin.support import limits
from tests.conftest import CASES
from tests.elections import STRIDE
from tests.formats.export_writers import EXPORTS, aec
from tests.formats.test_properties import by_name, sample
from tests.formats.writers import as_xlsx

INDEX = {row["file"]: row for row in csv.DictReader((CASES / "index.csv").read_text().splitlines())}
AMBIGUOUS = {"aec-2016-a.csv", "blank-label-a.csv", "count-is-depth-a.csv", "write-in-wins-a.csv"}


def save(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"export/{name}", content)
    return out.getvalue()


def firsts(counted):
    return dict(zip(counted["candidates"], map(int, counted["rounds"][0]["tallies"]), strict=True))


@pytest.mark.parametrize("name", INDEX)
def test_each_case_gives_its_values_or_names_the_setting_that_does(name, cli, cli_json, tmp_path):
    case = INDEX[name]
    words = ["count", CASES / name, *case["flags"].split()]
    done = cli(*words)
    assert (done.returncode == 2) == (name in AMBIGUOUS), done.stderr
    if name.startswith("aec-2016"):
        assert "AEC" in done.stderr and "--candidate-file" in done.stderr
        people = [pair.partition("=")[0].split() for pair in case["first_preferences"].split("; ")]
        rows = [
            f"{'ABC'[c // 2]},{c % 2 + 1},{surname},{given}"
            for c, (surname, given) in enumerate(people)
        ]
        (tmp_path / "people.csv").write_text(
            "\n".join(["ticket,ballot_position,surname,ballot_given_nm", *rows])
        )
        words += ["--candidate-file", tmp_path / "people.csv"]
    elif name in AMBIGUOUS:
        words += shlex.split(re.search(r"ive (--\S+ \w+)", done.stderr)[1])
    counted = cli_json(*words)
    assert counted["ballots"] == int(case["ballots"])
    assert sorted(f"{who}={votes}" for who, votes in firsts(counted).items()) == sorted(
        case["first_preferences"].split("; ")
    )
    assert {counted["candidates"][c - 1] for c in counted["winners"]} == set(
        case["winners"].split("; ")
    )
    assert counted["read_as"] in cli(*words).stdout


@pytest.mark.parametrize("name", EXPORTS)
def test_round_trip_as_a_folder_a_zip_and_compressed(name, tmp_path):
    for seed in range(8):
        election = sample(seed)
        files = {
            file_name: text.encode() if isinstance(text, str) else text
            for file_name, text in EXPORTS[name](election).items()
        }
        ending, pack = (".gz", gzip.compress) if seed % 2 else (".xz", lzma.compress)
        ways = [
            save(files, tmp_path / f"{seed}"),
            save({"a.zip": zipped(files)}, tmp_path / f"z{seed}") / "a.zip",
        ]
        ways.append(
            save(
                {file_name + ending: pack(content) for file_name, content in files.items()},
                tmp_path / f"c{seed}",
            )
        )
        for path in ways:
            options = {"format": "ms-forms"} if name == "ms_forms" and seed else {}
            assert by_name(margin.read(path, election.seats, **options)) == by_name(election), (
                seed,
                path,
            )


@pytest.mark.parametrize("name", EXPORTS)
def test_damage_gives_an_election_or_our_own_error_in_little_memory(name, tmp_path):
    rng = random.Random(name)
    good = {
        file_name: text.encode() if isinstance(text, str) else text
        for file_name, text in EXPORTS[name](sample(1)).items()
    }
    junk = [
        b"",
        b"9" * 30,
        b"null",
        b"[]",
        b"{}",
        b"-1",
        b"<a/>",
        *(bytes([c]) for c in b'\n",0-={(#:)\t\xff'),
    ]
    margin.read(save(good, tmp_path), 1, format="ms-forms" if name == "ms_forms" else None)
    refused = 60
    tracemalloc.start()
    for _ in range(60):
        victim = rng.choice(sorted(good))
        damaged = bytearray(good[victim])
        for _ in range(rng.randint(1, 3)):
            start, end = rng.choice(
                [found.span() for found in re.finditer(rb'"[^"]*"|\w+|\W|$', damaged)]
            )
            damaged[start : rng.choice((start, end, end, end, 10**6))] = rng.choice(junk)
        with suppress(margin.InputError):
            margin.read(save(good | {victim: bytes(damaged)}, tmp_path), 1).check()
            refused -= 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert refused
    assert peak < 100 * 2**20


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("Rank 1,Rank 2\nAnn Bell,Bo Ek\nOV,Bo Ek\nBo Ek,\n", "--overvote-labels OV"),
        ("Rank 1,Rank 2\nAnn Bell,Bo Ek\nAnn Bell/Bo Ek,\nBo Ek,\n", "--overvote-joiner /"),
        ("Rank 1,Rank 2\nAnn Bell,Bo Ek\nBo Ek,No choice\n", "--blank-labels 'No choice'"),
        ("Rank 1,Rank 2,Rank 3\nAnn Bell,Bo Ek,Nada\nBo Ek,Nada,Nada\n", "--blank-labels Nada"),
        ("Ann Bell,Bo Ek\n1,2\nPass,1\nPass,Pass\n", "--blank-labels Pass"),
        ("Rank 1,Rank 2,n\nAnn Bell,Bo Ek,1\nBo Ek,,1\nAnn Bell,,0\n", "--weight n"),
        ('Rank 1,Rank 2\nAnn Bell,Bo Ek\n"Ek, Bo",\n', "--aliases 'Ek, Bo=Bo Ek'"),
    ],
)
def test_a_doubt_is_refused_with_the_setting_that_settles_it(text, setting, cli, tmp_path):
    path = save({"a.csv": text}, tmp_path) / "a.csv"
    assert setting in cli("count", path, "--seats", 1).stderr
    name, value = shlex.split(setting)
    assert by_name(margin.read(path, 1, **{name[2:]: value})) == {
        ("ann bell", "bo ek"): 1,
        ("bo ek",): 1,
    }


def test_spellings_of_numbers_and_spaces(tmp_path):
    path = (
        save({"a.csv": 'JOSÉ\xa0Ek,Bo Wu,Count\n1.000E+00,2,"1,200"\n,1,5\n'}, tmp_path) / "a.csv"
    )
    assert by_name(margin.read(path, 1)) == {("josé ek", "bo wu"): 1_200, ("bo wu",): 5}
    path.write_text(f"Rank 1,Count\nAnn,{10**30}\nBob,1\n")
    with pytest.raises(margin.InputError, match=r"line 2: .*too large"):
        margin.read(path, 1)


def test_names_survive_blt(tmp_path):
    names = ("Lee (North)", "Lee (South)", 'Jo "JJ" Kay', "Voss,Cleo", "Kim (Ind)", "# 5")
    election = sample(5)
    for parties in ((), ("Red (R)", "", "Blue", "", "", "")):
        named = replace(
            election,
            candidates=names[: len(election.candidates)],
            parties=parties[: len(election.candidates)],
        )
        again = margin.read(save({"a.blt": blt.write(named)}, tmp_path) / "a.blt")
        assert (again.candidates, again.parties) == (named.candidates, named.parties)


def test_write_ins_that_are_excluded_first_stay_in_the_quota(cli, tmp_path):
    path, flags = CASES / "write-in-wins-a.csv", ("--seats", 2, "--write-ins", "exclude")
    assert cli("solve", path, *flags, "--json", tmp_path / "r.json").returncode == 0
    result = json.loads((tmp_path / "r.json").read_text())
    assert (result["quota"], result["lower"], result["upper"]) == (7, 1, 1)
    assert cli("verify", path, tmp_path / "r.json").returncode == 0


def test_count_takes_the_file_from_its_yaml(cli_json, table_1):
    (table_1.parent / "c.yaml").write_text(f"file: {table_1.name}")
    assert cli_json("count", "--config", table_1.parent / "c.yaml")["ballots"] == 60


def test_hostile_sizes_and_entities_are_refused(tmp_path, monkeypatch):
    bomb = '<!DOCTYPE a [<!ENTITY e "x">]><CastVoteRecordReport>&e;</CastVoteRecordReport>'
    with pytest.raises(margin.InputError, match="entities"):
        margin.read(save({"a.xml": bomb}, tmp_path) / "a.xml", 1)
    with zipfile.ZipFile(io.BytesIO(as_xlsx([["Rank 1", "Rank 2"], ["A", "B"]]))) as book:
        parts = {
            name: book.read(name).replace(b'r="B2"', b'r="XFD1000000"') for name in book.namelist()
        }
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    with pytest.raises(margin.InputError, match="cells from the first"):
        margin.read(tmp_path / "far.xlsx", 1)
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    for name, content in (
        ("a.gz", gzip.compress(b"1" * 20_000)),
        ("a.zip", zipped({"a.csv": b"1" * 20_000})),
    ):
        with pytest.raises(margin.InputError, match="unpacked"):
            margin.read(save({name: content}, tmp_path) / name, 1)


def test_an_ods_workbook_and_a_picture_of_a_write_in(tmp_path):
    rows = [["Rank 1", "Rank 2"], ["Ann", "Bob"], ["", "Bob"]]
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    table = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    table = f'<table:table table:name="S">{table}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        book.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")
    assert by_name(margin.read(tmp_path / "a.ods", 1)) == {("ann", "bob"): 1, ("bob",): 1}

    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(rows)))
    PIL.Image.new("1", (1, 1)).save(tmp_path / "a.png")
    book.active.add_image(openpyxl.drawing.image.Image(tmp_path / "a.png"), "A3")
    book.save(tmp_path / "a.xlsx")
    assert by_name(margin.read(tmp_path / "a.xlsx", 1)) == {
        ("ann", "bob"): 1,
        ("write-in", "bob"): 1,
    }
    with pytest.raises(margin.InputError, match="damaged workbook"):
        margin.read(save({"a.xls": b"\xd0\xcf\x11\xe0" + bytes(600)}, tmp_path) / "a.xls", 1)


def test_card_ids_are_kept_in_the_files_order(tmp_path):
    election, cards = sample(2), Records()
    detect.read(Settings(file=str(save(aec(election), tmp_path)), seats=1), cards)
    assert [card.id for card in cards.cards] == [
        f"East/Hall/1/1/{i}" for i in range(election.ballots)
    ]
    detect.read(Settings(file=str(CASES / "ess-name-with-id-a.csv"), seats=1), cards := Records())
    assert cards.cards[1][:3] == ("2", (3, 2, 0), 1)


def test_the_registry_has_every_format():
    assert set(registry.BY_NAME) == set(FORMATS)


def test_the_aecs_files_hold_the_ballots_of_their_conversions(data):
    exports = data.parent / "exports"
    for name, twin in (
        ("24310-NT", "elections/formats/FederalSenate2019NT.json"),
        ("24310-TAS", "statutory/senate/tas_2019.stv"),
        ("20499-ACT", "elections/paper/ACT2016_ballots.txt"),
    )[::STRIDE]:
        election = margin.read(exports / f"aec-senate-formalpreferences-{name}.csv.gz", 2)
        assert (election.digest, election.law) == (margin.read(data.parent / twin).digest, "senate")
    for path in set(exports.glob("*.gz")) - set(exports.glob("aec*")):
        assert margin.read(path, 2).ballots > 100


@pytest.mark.parametrize(
    ("path", "report", "flags"),
    [
        ("_shared/dominion_alaska", "dominion_alaska", ()),
        (
            "_shared/hart_cvr_archive",
            "hart_cedar_park_school_board",
            ("--seats", 1, "--contest", "cedar park"),
        ),
        *(
            (f"test_set*/*{ending}", "test_set*", ("--seats", 3, "--overvotes", "skip"))
            for ending in ("threshold_cvr.json", "cdf_cvr.json", "cvr.xlsx")
        ),
    ],
)
def test_rctabs_first_rounds(path, report, flags, data, cli_json):
    folder = data.parent / "exports" / "rctab"
    official = json.loads(next(folder.glob(f"{report}/*report.json")).read_text())["results"][0][
        "tally"
    ]
    counted = cli_json("count", next(folder.glob(path)), "--skipped-ranks", "stop-at-two", *flags)
    assert sorted(firsts(counted).values()) == sorted(map(int, official.values()))

"""Each format's oddities, the policies for irregular ballots, and the limits."""

import json
import re

import pytest

import margin
from margin.formats.names import names_and_parties
from margin.support import limits
from tests.elections import STRIDE


@pytest.fixture
def read(tmp_path):
    def run(text, name="ballots.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return margin.read(tmp_path / name, **options)

    return run


@pytest.mark.parametrize(
    ("line", "name", "party"),
    [
        ("Ann BELL (SNP)", "Ann BELL", "SNP"),
        ('"Ann BELL"', "Ann BELL", ""),
        ('"Ann BELL (National (SNP))"', "Ann BELL", "National (SNP)"),
        ('"Ann BELL" "Green, Fair"', "Ann BELL", "Green, Fair"),
        ('"Ann BELL" ""', "Ann BELL", ""),
        ('"Ann BELL ""Labour Party"""', "Ann BELL", "Labour Party"),
        ('"""Ann BELL"" ""Labour"""', "Ann BELL", "Labour"),
        ('"Lab ""Ann BELL"" "', "Ann BELL", "Lab"),
        ("# ALTERNATIVE NAME 1: Ann Bell (LD)", "Ann Bell", "LD"),
        ("Ann,BELL", "Ann BELL", ""),
        ("Ann BELL (Con_", "Ann BELL", "Con"),
        ("Ann BELL (Unionist) (SU)", "Ann BELL", "Unionist (SU)"),
        ("Ann (Nan) BELL (Ind)", "Ann (Nan) BELL", "Ind"),
        ("RenÃ©e BELL", "Renée BELL", ""),
        ("Ann\x1b[31m BELL", "Ann[31m BELL", ""),
    ],
)
def test_blt_name_styles(line, name, party):
    assert names_and_parties([line]) == ([name], [party])


def test_blt_withdrawals_equal_ranks_and_labels(read):
    election = read(
        "4 1\n-2\n3 2 1 0\n2 3 1=4 0\n(b7) 1 4 0\n(b8) 2 4 1 0\n1 2 0\n0\nA\nB\nC\nD\nT"
    )
    assert dict(election.rankings()) == {(0,): 3, (2,): 2, (0, 3): 1, (3, 0): 1}
    assert election.withdrawn == {1}
    assert 1 not in margin.solve(election).witness.winners


def test_blt_labels_followed_by_weights(read):
    election = read('2 1\n(a) 1 2 0\n(b) 1 1 - 2 0 # late\n0\n"A" # first\n"B"\n"T"')
    assert (election.candidates, dict(election.rankings())) == (("A", "B"), {(1,): 1, (0, 1): 1})


def test_a_pair_reads_from_either_file_and_its_ids_are_labels(read, tmp_path):
    (tmp_path / "x_ballots.txt").write_text("(10,) : 2\n(0, 7):1\n(10) : 3\n")
    election = read("3,1\n0,7,10\n", "x_config.txt")
    assert dict(election.rankings()) == {(0, 1): 1, (2,): 5}
    assert election.digest == margin.read(tmp_path / "x_ballots.txt").digest


def test_concrete_tickets_groups_exclusions_and_results(read):
    parties = [
        {"name": "P", "candidates": [0, 1], "tickets": [[0, 1, 2], [0, 3, 2]]},
        {"name": "Q", "candidates": [2, 3]},
    ]
    metadata = {
        "candidates": [{"name": n} for n in "ABCD"],
        "parties": parties,
        "vacancies": 1,
        "excluded": [1],
        "results": [2],
    }
    atl = [{"parties": [0], "ticket_index": 1, "n": 5}, {"parties": [1, 0], "n": 2}]
    data = {
        "metadata": metadata,
        "atl": atl,
        "btl": [{"candidates": [1, 3], "n": 1}],
        "informal": 4,
    }
    election = read(json.dumps(data))
    assert dict(election.rankings()) == {(0, 3, 2): 5, (2, 3, 0): 2, (3,): 1}
    assert "differ" in margin.solve(election).to_dict()["warnings"][0]
    with pytest.raises(margin.InputError, match="starting weights"):
        read(json.dumps(data | {"btl_transfer_values": [{"value": "1/2"}]}))


IRREGULAR = (
    'Rank 1,Rank 2,Rank 3,Rank 4\nA,"B\nC",C,\nB,,C,\nC,,,A\nA,A,B,\nB,Write-in,A,\nskipped,,,\n'
)


@pytest.mark.parametrize(
    ("policy", "action", "rankings", "touched"),
    [
        ("overvotes", "stop", "A AB BC BWA CA", 1),
        ("overvotes", "skip", "AB AC BC BWA CA", 1),
        ("overvotes", "discard", "AB BC BWA CA", 1),
        ("skipped_ranks", "stop", "A AB B BWA C", 2),
        ("skipped_ranks", "stop-at-two", "A AB BC BWA C", 2),
        ("repeats", "stop", "A BC BWA CA", 1),
        ("write_ins", "skip", "A AB BA BC CA", 1),
        ("write_ins", "stop", "A AB B BC CA", 1),
        ("blanks", "discard", "A AB BC BWA CA", 1),
    ],
)
def test_policies(read, policy, action, rankings, touched):
    election = read(IRREGULAR, seats=1, **{policy: action})
    found = sorted(
        "".join(election.candidates[c][0] for c in ranking) for ranking, _ in election.rankings()
    )
    assert " ".join(found) == rankings
    assert (policy, action, touched) in election.policies


@pytest.mark.parametrize(
    ("policy", "line"),
    [("overvotes", 2), ("skipped_ranks", 4), ("repeats", 6), ("write_ins", 7), ("blanks", 8)],
)
def test_the_error_policy_names_the_line(read, policy, line):
    with pytest.raises(margin.InputError, match=f"line {line}: .*--{policy.replace('_', '-')}"):
        read(IRREGULAR, seats=1, **{policy: "error"})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Precinct,1ST CHOICE MAYOR,2ND CHOICE MAYOR,Count\n7,A,B,2\n7,B,undervote,1\n", {}),
        (",rank1,Rank2\n0,A,B\n1,a, b \n2,B,skipped\n", {}),
        ("Timestamp,Q [A],Q [B]\nx,First choice,Second choice\ny,1,2\nz,,1st\n", {}),
        ("Timestamp,Q [1st choice],Q [2nd choice]\nx,A,B\ny,A,B\nz,B,\n", {}),
        ("sep=;\nid;A;B\n1;1,0;2,0\n2;1;2\n;;\n3;;1\n", {}),
        ("Mayor rank 1,Mayor rank 2,Park rank 1\nA,B,X\nA,B,Y\nB,,X\n", {"contest": "mayor"}),
        ("Table,A,B\n1,1,2\n1,1,2\n1,,1\n", {"candidates": "A,B"}),
    ],
)
def test_table_layouts(read, text, options):
    election = read(text, seats=1, **options)
    assert (election.candidates, dict(election.rankings())) == (("A", "B"), {(0, 1): 2, (1,): 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("3 1\n2 1 0\n1 4 0\n0\nA\nB\nC\nT", "line 3: unknown candidate '4'"),
        ("3 1\n2 1 0\n1 2\n0\nA\nB\nC\nT", "line 3: a ballot line must end in 0"),
        ("3 1\n2 1 0\n1.5 2 0\n0\nA\nB\nC\nT", "line 3: .* whole number"),
        ("3 1\n2 1 0\n1 2 0\n", "line 3: .* cut short"),
        ("3 1\n2 1 0\n0\n1 2 0\n0\nA\nB\nC\nT", "line 4: a ballot follows"),
        ("3 1\n2 1 0\n0\nA\n", "expected 3 names"),
        ("3 3\n2 1 0\n0\nA\nB\nC\nT", "leave no loser"),
        ("3 0\n2 1 0\n0\nA\nB\nC\nT", "at least 1"),
        ("3 1\n0\nA\nB\nC\nT", "no valid ballots"),
        ("99999999 1\n2 1 0\n0\n", "line 1: 99,999,999 candidates is more than the limit"),
        ("2 1\n999999999999 1 0\n0\nA\nB\nT", "ballots is more than the limit"),
        ("(1,2) : 3\n", "need .*config"),
        ("2\n1,A\n2,B\n5,5,1\n4,1,2\n", "line 4: the header gives 5 voters"),
        ("Rank 1,Rank 2\nA,B\n", "give --seats"),
        ("Rank 1,Rank 3\nA,B\n", "line 1: .* each rank from 1"),
        ("Rank 1,Rank 2\nA,B\nA,B,C\n", "line 3: this row has 3 cells"),
        ("Rank 1,Rank 2\nA,B\nRank 1,Rank 2\n", "line 3: the header is repeated"),
        ("Mayor rank 1,Park rank 1\nA,B\n", "--contest"),
        ("id,A,B\n1,1,2\n2,2,1\n3,x,1\n", "line 4: column 'A'"),
        ("Table,A,B\n1,1,2\n1,1,2\n1,,1\n", "unclear whether the column 'Table'"),
        ('{"metadata": {', "line 1: not valid JSON"),
    ],
)
def test_bad_files_are_refused_with_the_place_and_cause(read, text, message):
    with pytest.raises(margin.InputError, match=f"ballots.txt.*{message}"):
        read(text)


def test_two_spellings_of_a_name_are_merged_or_refused(tmp_path):
    rows = "Rank 1\nZoë Fox\nMary McDonald\nMary MacDonald\n".encode() + "Zoë Fox\n".encode(
        "cp1252"
    )
    (tmp_path / "x.csv").write_bytes(rows)
    with pytest.raises(margin.InputError, match=r"line 4: .* look alike"):
        margin.read(tmp_path / "x.csv", 1)
    election = margin.read(tmp_path / "x.csv", 1, aliases={"Mary MacDonald": "Mary McDonald"})
    assert election.candidates == ("Zoë Fox", "Mary McDonald")
    assert "--encoding" in election.notes[0]


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.blt", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(margin.InputError, match="bytes is more than the limit"):
        margin.read(tmp_path / "huge.blt")


def test_rankings_from_python_and_more_than_64_candidates():
    names = [f"n{c}" for c in range(150)]
    rankings, counts = [["n149"], [149], *([c, "n148"] for c in range(1, 6))], [500, 300, *[10] * 5]
    result = margin.solve(
        margin.Election.from_rankings(rankings, counts, seats=1, candidates=names)
    )
    assert (result.lower, result.upper, result.to_dict()["winners"]) == (75, 75, [150])
    with pytest.raises(margin.InputError, match="ranking 1: unknown candidate 'm1'"):
        margin.Election.from_rankings([["m1"]], seats=1, candidates=names)


def test_every_real_file_reads_with_clean_names(data):
    paths = [path for path in data.glob("*/*") if not path.name.endswith("_config.txt")]
    assert len(paths) > 1_150
    for path in sorted(paths)[::STRIDE]:
        election = margin.read(path, seats=1)
        for text in (*election.candidates, *election.parties):
            assert not re.search(r'"|Ã|ALTERNATIVE|^\W*,|,$|\s$', text), path
        assert not any(name.endswith(")") for name in election.candidates), path


def test_twin_files_hold_the_same_ballots(data):
    for name in ("aberdeen_2017_ward12", "east_renfrewshire_2017_ward4"):
        twins = data / "formats" / f"{name}.csv", data / "scotland" / f"{name}.blt"
        assert len({margin.read(path).digest for path in twins}) == 1
    assert (
        len({margin.read(path, 1).digest for path in data.glob("formats/*00023-00000001.toi")}) == 1
    )

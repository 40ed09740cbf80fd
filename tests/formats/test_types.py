"""The types of ballot that files give."""

import json

import pytest

import margin
from margin.counting.restriction import ballots_by_type


def concrete(tmp_path, *ranges):
    keys = "vote_type", "first_index_inclusive", "last_index_exclusive"
    data = {
        "metadata": {"candidates": [{"name": "A"}, {"name": "B"}], "vacancies": 1},
        "btl": [{"candidates": [c], "n": n} for c, n in ((0, 5), (1, 3), (0, 2))],
        "btl_types": [dict(zip(keys, entry, strict=True)) for entry in ranges],
    }
    (path := tmp_path / "e.stv").write_text(json.dumps(data))
    return margin.read(path)


def test_concretes_ranges_give_types_and_leave_the_digest_alone(tmp_path):
    typed = concrete(tmp_path, ("PRE_POLL", 2, 3), ("iVote", 1, 2))
    assert ballots_by_type(typed) == {"ivote": 3, "ordinary": 5, "pre-poll": 2}
    assert typed.digest == concrete(tmp_path).digest


@pytest.mark.parametrize("ranges", [[("A", 0, 2), ("B", 1, 3)], [("A", 2, 4)]])
def test_ranges_that_overlap_or_overrun_are_refused(ranges, tmp_path):
    with pytest.raises(margin.InputError, match="overlaps another, or lies beyond"):
        concrete(tmp_path, *ranges)


def test_the_aecs_collection_points_give_types(tmp_path):
    head = "State,Division,Vote Collection Point Name,Vote Collection Point ID,Batch No,Paper No"
    rows = [f"NT,Solomon,{point},1,1,{n},1,,," for n, point in enumerate(("POSTAL 3", "Darwin"), 1)]
    (path := tmp_path / "aec.csv").write_text("\n".join([f"{head},A:Red,B:Blue,A:X,B:Y", *rows]))
    assert ballots_by_type(margin.read(path, seats=1)) == {"ordinary": 1, "postal": 1}


def test_the_types_of_several_files_are_added_up(tmp_path):
    for name, extra in (("a", "A,B,postal"), ("b", "B,A,Postal")):
        (tmp_path / f"{name}.csv").write_text(f"rank1,rank2,kind\nA,B,\nB,A,\n{extra}\n")
    election = margin.read(tmp_path, seats=1, type_column="kind")
    assert ballots_by_type(election) == {"ordinary": 4, "postal": 2}

"""Checkpoints resume, refuse the wrong search, and survive from release to release."""

import json
import random
import shutil
from pathlib import Path

import pytest

import margin
from margin.counting.verify import check_format, check_result
from margin.example import synthetic_ward
from tests.elections import TABLE_1, TABLE_2, election_of

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "search.arrow"
    assert margin.solve(election_of(TABLE_1, 4, 2), checkpoint=path, timeout=0).stopped == "timeout"
    return path


def test_a_search_in_many_sittings_gives_the_same_margin(tmp_path):
    election, uri = synthetic_ward(5), (tmp_path / "search.arrow").as_uri()
    result = margin.solve(election, checkpoint=uri, timeout=0)
    while result.stopped == "timeout":
        before, result = (
            result,
            margin.solve(election, checkpoint=uri, timeout=0.05, solver="ortools"),
        )
        assert before.lower <= result.lower
    assert result.work["resumes"] >= 1
    assert (result.lower, result.upper) == (margin.solve(election).upper,) * 2
    assert [path.name for path in tmp_path.iterdir()] == ["search.arrow"]


@pytest.mark.parametrize(
    ("ballots", "options", "reason"),
    [
        (TABLE_2, {}, "other ballots"),
        (TABLE_1, {"rules": "wigm"}, "rules was inclusive-gregory, and is now wigm"),
        (TABLE_1, {"seats": 1}, "seats was 2"),
        (TABLE_1, {"changes": "add"}, "changes was rewrite"),
        (TABLE_1, {"R": 1}, "fixed_rounds was 0"),
    ],
)
def test_another_search_is_refused(saved, ballots, options, reason):
    before = saved.read_bytes()
    with pytest.raises(margin.InputError, match=reason):
        margin.solve(election_of(ballots, 4, 2), checkpoint=saved, **options)
    assert saved.read_bytes() == before


def test_damage_is_reported_and_left_or_does_no_harm(saved):
    rng, good, refused = random.Random(0), saved.read_bytes(), 0
    for _ in range(100):
        at = rng.randrange(len(good))
        damaged = (
            good[:at]
            + bytes([good[at] ^ 1 << rng.randrange(8)])
            + rng.choice((good[at + 1 :],) * 3 + (b"",))
        )
        saved.write_bytes(damaged)
        try:
            assert margin.solve(election_of(TABLE_1, 4, 2), checkpoint=saved).lower == 2
        except margin.InputError:
            refused += 1
            assert saved.read_bytes() == damaged
    assert refused > 30


@pytest.mark.parametrize(("method", "upper"), [("families", 156), ("orders", 2)])
def test_version_1_checkpoints_resume(method, upper, tmp_path):
    path = shutil.copy(STORED / f"v1-{method}.arrow", tmp_path)
    election = synthetic_ward(5) if method == "families" else election_of(TABLE_1, 4, 2)
    with pytest.warns(RuntimeWarning, match="proved afresh"):
        result = margin.solve(election, method=method, checkpoint=path)
    assert (result.lower, result.upper, result.work["resumes"]) == (upper, upper, 1)


def test_version_1_results_verify():
    stored = json.loads((STORED / "v1-result.json").read_text())
    check_format(stored)
    assert check_result(election_of(TABLE_1, 4, 2), stored)[2].winners == (0, 3)

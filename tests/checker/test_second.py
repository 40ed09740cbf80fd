"""The format is enough for another checker."""

import gzip
import json
from collections import Counter

import pytest

import margin
from tests.checker.second import Refused, Second
from tests.elections import SEEDS, election_of, random_ballots


def test_a_second_checker_accepts_our_proofs_and_refuses_a_greater_claim(tmp_path):
    path, seen = tmp_path / "proof", Counter()
    for seed in range(6 * SEEDS):
        ballots, size, seats = random_ballots(seed, sizes=(4, 6), rankings=(8, 20), pile=(9, 80)[seed % 2])
        result = margin.solve(election_of(ballots, size, seats), rules="wigm", proof=path)
        second = Second(ballots, size, seats, result.real.winners)
        assert second.check(path.read_bytes()) == result.proved, seed
        head, *steps = gzip.decompress(path.read_bytes()).splitlines()
        seen.update(json.loads(step)[0] for step in steps)
        false = json.loads(head) | dict.fromkeys(("aim", "lower"), result.upper + 1)
        with pytest.raises(Refused):
            second.check(gzip.compress(b"\n".join([json.dumps(false).encode(), *steps])))
    assert {"extend", "close", "factor", "decide", "whole"} <= set(seen), seen

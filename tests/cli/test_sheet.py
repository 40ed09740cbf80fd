"""The result sheet adds up, and keeps names as text."""

import csv
from dataclasses import replace

import pytest

import margin
from margin.laws import LAWS
from margin.report.sheet import candidates, remainders
from tests.elections import SEEDS, election_of, random_ballots

# A's surplus of 19 goes on at 0.31666, so 60 papers lose 0.0004 between them.
WARD = replace(
    election_of({(0,): 45, (0, 2): 15, (1,): 25, (2,): 22, (3, 1): 13}, 4, 2),
    candidates=("=A", "<b>B", "C", "D"),
)


def test_a_scottish_sheet_worked_by_hand(tmp_path):
    margin.count(WARD, rules="scottish", csv=tmp_path / "s.csv", html=tmp_path / "s.html")
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    sheet = {row[0]: row[2:6] for row in rows}
    assert header[3:6] == ["Stage 1: First preferences", "Stage 2: Surplus of =A", "Stage 2: total"]
    assert sheet["'=A"] == ["Elected at stage 1", "60.00000", "-19.00000", "41.00000"]
    assert sheet["C"][1:] == ["22.00000", "4.74990", "26.74990"]
    assert sheet["Non-transferable"][1:] == ["0.00000", "14.24970", "14.24970"]
    assert sheet["Lost by rounding"][1:] == ["0.00000", "0.00040", "0.00040"]
    page = (tmp_path / "s.html").read_text()
    assert "&lt;b&gt;B" in page and "<b>" not in page and "+4.74990" in page


@pytest.mark.parametrize("rules", LAWS)
def test_what_nobody_holds_is_never_negative_and_rounding_loses_little(rules):
    for seed in range(3 * SEEDS):
        election = election_of(*random_ballots(seed, (4, 7), (8, 20), 30))
        real = margin.count(election, rules=rules).real
        *rest, total = remainders(real)
        for stage, ballots in enumerate(total.totals):
            assert sum(line.totals[stage] for line in (*candidates(real), *rest)) == ballots
            assert all(line.totals[stage] >= 0 for line in rest), seed
            assert all(line.totals[stage] < 0.1 for line in rest[1:]), seed
    assert "Sankey" in margin.count(election, rules=rules).to_html()


def test_the_sheet_replaces_no_input_and_belongs_to_count(cli, table_1, tmp_path):
    assert "would overwrite" in cli("count", table_1, "--csv", table_1).stderr
    with pytest.raises(margin.InputError, match="only for margin count"):
        margin.solve(WARD, csv=tmp_path / "s.csv")

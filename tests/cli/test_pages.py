"""Pages in a real browser, for an election of 40 candidates."""

import base64
import random

import pytest

A4 = {"width": 673, "height": 1000}  # inside the margins, in CSS pixels
WIDTH = "document.documentElement.scrollWidth"


@pytest.fixture
def forty(tmp_path):
    rng, people = random.Random(1), range(1, 41)
    weights = [rng.random() ** 2 + 0.05 for _ in people]
    rankings = (dict.fromkeys(rng.choices(people, weights, k=6)) for _ in range(1500))
    lines = ["40 5", *(f"1 {' '.join(map(str, ranking))} 0" for ranking in rankings), "0"]
    lines += [*(f'"Candidate Longsurname-{c}"' for c in people), '"Forty"']
    (tmp_path / "forty.blt").write_text("\n".join(lines))
    return tmp_path / "forty.blt"


def test_every_figure_of_the_result_sheet_is_on_the_paper(forty, cli, browser_page):
    page, file = browser_page, forty.with_suffix(".html")
    cli("count", forty, "--rules", "scottish", "--html", file)
    page.goto(file.as_uri())
    assert page.evaluate(WIDTH) <= 375
    on_screen = page.locator("td:visible").all_text_contents()
    page.set_viewport_size(A4)
    page.emulate_media(media="print")
    assert sorted(page.locator("td:visible").all_text_contents()) == sorted(on_screen) != []
    edges = "cells => cells.map(cell => cell.getBoundingClientRect().right)"
    assert max(page.locator("td:visible").evaluate_all(edges)) <= A4["width"]


def test_a_margins_page_fits_a_phone_and_needs_no_colour(forty, cli_json, browser_page):
    page, file = browser_page, forty.with_suffix(".html")
    result = cli_json("solve", forty, "--rules", "scottish", "--timeout", 2, "--html", file)
    page.goto(file.as_uri())
    assert page.evaluate(WIDTH) <= 375
    chart = base64.b64decode(page.locator("img").first.get_attribute("src").split(",")[1]).decode()
    changed = set(result["witness"]["winners"]) - set(result["winners"])
    assert chart.count("▲") == chart.count("▼") == len(changed) > 0

"""What a room of officials uses: the page of entry, the preview, a second reading, and
the lists.
"""

import json
import re
import shutil

import pytest

import margin
from margin.audit.manifest import read_manifest
from tests.audit.conftest import CAST, SEED, fill, reader, records_of, refused, rows_of, save
from tests.audit.test_writes import contents
from tests.conftest import CASES


def misread(card):
    return lambda row: {"Cat": 1, "Ann": 2} if int(row["card"]) == card else reader(CAST)(row)


def test_a_preview_checks_the_form_and_writes_and_reveals_nothing(drawn, cli):
    refused(cli("audit", "judge", drawn.folder, "--preview"), "nothing has been entered")
    fill(drawn.sheet, misread(drawn.cards[0]))
    before, done = contents(drawn.folder), cli("audit", "judge", drawn.folder, "--preview")
    assert done.returncode == 0 and contents(drawn.folder) == before
    assert done.stdout == (
        f"All {len(drawn.cards)} rows of {drawn.sheet} can be read. Nothing was judged or sealed.\n"
    )
    assert margin.audit.judge(drawn.folder).advice == "continue"
    fill(drawn.folder / "round-2.csv", lambda row: {"Ann": "?"})
    refused(cli("audit", "judge", drawn.folder, "--preview"), "round-2.csv, line 2")
    assert (drawn.folder / "report.html").exists()


def test_two_readings_must_agree_before_anything_is_sealed_or_shown(town, cli, cli_json):
    cli(*town.opening("--manifest", town.manifest, "--readings", 2))
    cards = cli_json("audit", "draw", town.folder, "--seed", SEED)["cards"]
    first, second = town.folder / "round-1.csv", town.folder / "round-1.second.csv"
    blank = second.read_bytes()
    fill(first, reader(CAST))
    refused(cli("audit", "judge", town.folder), "needs a second reading")
    fill(second, misread(cards[3]))
    done = cli("audit", "judge", town.folder)
    refused(
        done,
        "differ on 1 card(s). Read these again, and put what is on the paper in both sheets: "
        f"{cards[3]} (b",
    )
    assert "Ann" not in done.stderr + done.stdout and not (town.folder / "round-1.json").exists()
    second.write_bytes(blank)
    fill(second, reader(CAST))
    assert cli_json("audit", "judge", town.folder)["advice"] == "confirmed"
    second.unlink()  # the commitment says that there were two
    refused(cli("audit", "judge", town.folder), "needs a second reading")


def test_a_second_reading_that_nobody_required_is_compared_too(drawn, cli):
    fill(shutil.copy(drawn.sheet, drawn.folder / "round-1.second.csv"), misread(drawn.cards[0]))
    fill(drawn.sheet, reader(CAST))
    refused(cli("audit", "judge", drawn.folder), "the two readings differ")


@pytest.mark.parametrize(("name", "container"), [("arlo", "Shelf A"), ("colorado", "Cage 2")])
def test_other_tools_manifests_are_read_as_they_are(name, container):
    batches, containers = read_manifest(str(CASES / f"manifest-{name}.csv"))
    assert (batches["Box 1"], sum(batches.values()), containers["Box 1"]) == (100, 1200, container)


def test_batches_that_share_a_name_go_by_their_tabulators(tmp_path):
    (path := tmp_path / "m.csv").write_text(
        "Tabulator,Batch Name,Number of Ballots\n1,1,5\n2,1,7\n"
    )
    assert read_manifest(str(path))[0] == {"1/1": 5, "2/1": 7}


def test_the_list_to_pull_goes_by_container_and_batch(town, cli, cli_json):
    rows = [
        {"Container": "BA"[n % 2] + " <i>", "Batch Name": f"b{n}", "Number of Ballots": 50}
        for n in range(4)
    ]
    save(town.manifest, rows)
    cli(*town.opening("--manifest", town.manifest))
    cards = cli_json("audit", "draw", town.folder, "--seed", SEED)["cards"]
    page = (town.folder / "round-1.pull.html").read_text()
    headings = re.findall(r"<h[23][^>]*>(\w+)", page)
    assert headings == ["A", "b1", "b3", "B", "b0", "b2"] and page.count("☐") == len(cards)
    assert "<i>" not in page and "Ann" not in page


def test_from_the_draw_to_the_verdict_in_a_browser_by_keyboard(town, cli, cli_json, browser_page):
    odd = '=Cat </script><img src=x> "Q"'
    cast = [tuple(odd if name == "Cat" else name for name in ranking) for ranking in CAST]
    town.solve(records_of(cast))
    cli(*town.opening("--manifest", town.manifest))
    cards = sorted(cli_json("audit", "draw", town.folder, "--seed", SEED)["cards"])
    page, errors = browser_page, []
    page.on("pageerror", errors.append)
    page.goto((town.folder / "round-1.html").as_uri())
    names = page.locator("#below label").all_text_contents()
    assert names == ["Ann", "Bob", odd] and not page.locator("img").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    embedded = json.loads(page.locator("#sheet").text_content())["cards"]
    assert "Ann" not in json.dumps(embedded)

    page.keyboard.type("?\n")
    assert "takes a number" in page.locator("#problem").text_content()
    page.keyboard.press("Backspace")
    for place, card in enumerate(cards):
        assert page.locator("#where").text_content().startswith(f"Card {card}:")
        ranking = cast[card - 1]
        for name in names:
            page.keyboard.type(str(ranking.index(name) + 1) if name in ranking else "")
            page.keyboard.press("Tab")
        if place == 2:  # in the middle of a card
            page.reload()
        if place == 4:
            page.keyboard.type("Dan=3")
        page.keyboard.press("Alt+KeyM" if place == 3 else "Enter")
    with page.expect_download() as download:
        page.keyboard.press("Alt+KeyS")
    download.value.save_as(town.folder / download.value.suggested_filename)

    assert len(rows_of(town.folder / "round-1.csv")) == len(cards) and not errors
    verdict = cli_json("audit", "judge", town.folder)
    assert (verdict["checked"], verdict["mismatches"], verdict["advice"]) == (
        len(cards),
        2,
        "continue",
    )
    assert (town.folder / "round-2.html").exists()
    fill(
        town.folder / "round-2.csv",
        lambda row: {"'" * (n == odd) + n: r for n, r in reader(cast)(row).items()},
    )
    assert cli_json("audit", "judge", town.folder)["advice"] == "confirmed"

"""Hart's XML: a folder with a file for each sheet."""

import re
from collections import Counter, defaultdict

from margin.election import Election
from margin.formats.choose import Roster, choose
from margin.formats.file import File
from margin.formats.trees import each, parse_xml, word
from margin.support.errors import InputError, excerpt

# the marks show the last two
_KNOWN = {"Name", "Id", "Options", "Value", "WriteInData", "Undervotes", "Overvoted"}


def read(file: File) -> Election:
    """Whichever sheet is named, all those of its folder are read."""
    sheets = file.neighbours(r".*(?<!\.sig)\.xml")  # a signature may lie beside each
    if len(sheets) < 2 or file.name not in [sheet.name for sheet in sheets]:
        raise InputError("this is one Hart sheet; give the folder of .xml files")
    file.details.append(f"{len(sheets):,} sheet(s)")
    odd: dict[str, Counter[str]] = defaultdict(Counter)
    seen: dict[str, str] = {}
    titles: dict[str, str] = {}
    ranked: set[str] = set()
    votes: dict[str, list[tuple[str, list[tuple[str, str]]]]] = {}
    while sheets:  # one at a time, since each keeps its text
        with sheets.pop(0).named_in_errors() as sheet:
            record = parse_xml(sheet.text())
            if not each(record, "Contests"):
                raise InputError("this is not a Hart sheet: it has no Contests")
            if (guid := word(record, "CvrGuid")) and seen.setdefault(
                guid, sheet.name
            ) != sheet.name:
                raise InputError(
                    f"this is the same sheet as {excerpt(seen[guid])}, so it would count twice"
                )
            for contest in each(record, "Contests", "Contest"):
                which, options = (
                    word(contest, "Id"),
                    [_option(option) for option in each(contest, "Options", "Option")],
                )
                fields = {
                    name for node in (contest, *each(contest, "Options", "Option")) for name in node
                }
                odd[which].update(fields - _KNOWN)
                titles[which] = word(contest, "Name")
                ranked |= {which for _, value in options if len(value) > 1}
                votes.setdefault(which, []).append((word(record, "CvrGuid") or sheet.stem, options))
    offered = {
        which: title for which, title in titles.items() if which in ranked or file.settings.contest
    }
    which, roster = choose(offered, file.settings.contest), Roster(file.settings)
    ballots = [
        (
            card,
            [
                (rank, roster.index(name))
                for name, value in options
                for rank, digit in enumerate(value, 1)
                if digit == "1"
            ],
        )
        for card, options in votes[which]
    ]
    file.notes += [
        f"{n:,} sheet(s) have a field {excerpt(name)}, which was not applied."
        for name, n in odd[which].items()
    ]
    box = file.box(roster.names)
    for box.card, marks in ballots:
        box.add_marks(marks, 1, None)
    if not roster.closed:
        file.notes.append(
            "Hart's sheets name only those whom someone marked; --candidates brings in the others."
        )
    return box.close(None, file.notes, titles[which])


def _option(option: object) -> tuple[str, str]:
    name, value = (
        word(option, "Name") or ("Write-in" if each(option, "WriteInData") else ""),
        word(option, "Value"),
    )
    if not name or not re.fullmatch("[01]+", value):
        raise InputError(
            f"expected a name and a 0 or 1 for each rank, found {excerpt(name)} and "
            f"{excerpt(value)}"
        )
    return name, value

"""One cell holds a whole ranking, with `;` between the names, as Microsoft Forms writes."""

from itertools import combinations

from margin.formats.choose import Roster, flag
from margin.formats.file import File
from margin.formats.general.cells import Labels
from margin.formats.general.sheet import Sheet
from margin.formats.general.table import Layout, Marks, one_contest
from margin.formats.names import clean, key
from margin.support.errors import InputError, excerpt


def holds_lists(sheet: Sheet, index: int) -> bool:
    first = sheet.table.column(index).slice(0, 5_000).to_pylist()
    filled = {cell for cell in first if isinstance(cell, str) and cell.strip()}
    return 2 * sum(";" in cell for cell in filled) > len(filled)


def layout(sheet: Sheet, file: File) -> Layout | None:
    labels, roster = Labels(file.settings), Roster(file.settings)

    def names(cell: str) -> list[str]:
        return [clean(part) for part in cell.split(";") if key(part) not in labels.blank]

    questions = {
        index: header for index, header in enumerate(sheet.header) if holds_lists(sheet, index)
    }
    if not questions:
        return None
    title, (index, *repeats) = one_contest(questions, sheet, file)
    if repeats:
        raise InputError(f"two columns are headed {excerpt(title)}", line=sheet.header_line)
    rankings = [[roster.index(name) for name in names(cell)] for cell in sheet.column(index)[1]]
    pairs = {pair for ranking in rankings for pair in combinations(ranking[:50], 2)}
    # Tick boxes are written the same way, but always in the form's order.
    if not (
        file.settings.contest or file.settings.format or any(pair[::-1] in pairs for pair in pairs)
    ):
        cause = (
            f"the names under {excerpt(title)} are always in one order, so they may be ticks and "
            "not rankings"
        )
        raise InputError(
            f"{cause}. If they are rankings, give {flag('format', 'ms-forms')}",
            line=sheet.header_line,
        )

    def read(cell: str) -> Marks:
        return tuple(enumerate(map(roster.index, names(cell)), 1))

    return Layout(roster.names, {index: read}, set(range(len(sheet.header))), title=title)

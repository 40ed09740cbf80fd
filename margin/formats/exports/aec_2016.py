"""The AEC's Senate formal preferences of 2016. The names are in its candidate file."""

import re
from collections import defaultdict
from itertools import chain

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.delimited import columns, padded
from margin.formats.exports.senate_paper import Papers, Person
from margin.formats.file import File
from margin.formats.names import key
from margin.formats.text import whole_number
from margin.support.errors import InputError

_COLUMNS = ["ticket", "ballot_position", "surname", "ballot_given_nm"]


def read(file: File) -> Election:
    rows = file.rows()
    _, (last,) = columns(rows, ["Preferences"], file.notes)
    body = (row for row in rows if row[1][0].strip(" -"))
    first = next(body, None)
    if first is None:
        raise InputError("there are no ballots below the header")
    papers = _papers(file, len(_marks(padded(first, last + 1)[last])))
    for row in chain([first], body):
        *card, listed = padded(row, last + 1, least=last + 1)
        if len(marks := _marks(listed)) != papers.width:
            raise InputError(
                f"this paper has {len(marks)} squares, and the first has {papers.width}",
                line=row[0],
            )
        papers.add(card, marks, row[0])
    return papers.close()


def _marks(listed: str) -> list[str]:
    return re.split(r"\s*[,;]\s*", listed)


def _papers(file: File, squares: int) -> Papers:
    given = file.settings.candidate_file
    found = (
        [File.at(given, file.settings)] if given else file.neighbours(r".*candidate.*\.(csv|zip)")
    )
    found = [
        other
        for other in found
        if given or (other.kind == "text" and "ballot_position" in other.head[:2_000].lower())
    ]
    if len(found) != 1:
        raise InputError(
            "this is the AEC's Senate file of 2016, which has no names; give its candidates with "
            "--candidate-file"
        )
    with found[0].named_in_errors() as listing:
        states = _states(listing)
    fitting = {
        state: state
        for state, people in states.items()
        if len(people) + len(_boxes(people)) == squares
    }
    named = [state for state in states if state.upper() in re.split(r"[^A-Z]+", file.stem.upper())]
    if not fitting or (named and not file.settings.contest and named[0] not in fitting):
        raise InputError(
            f"the papers have {squares} squares, which fits no state in {listing.name}; see "
            "--candidate-file"
        )
    state = choose(fitting, file.settings.contest or next(iter(named), None))
    file.details.append(f"the candidates{state and ' of '}{state} from {listing.name}")
    return Papers(file, _boxes(states[state]), states[state])


def _states(listing: File) -> dict[str, list[Person]]:
    rows = listing.rows()
    (_, header), _ = columns(rows, _COLUMNS, [])
    states = defaultdict(list)
    for row in rows:
        cells = dict(zip(map(key, header), padded(row, len(header)), strict=True))
        if cells.get("nom_ty", "S").upper() == "S":  # the House is in the same file
            ticket, position, surname, given = (cells[name] for name in _COLUMNS)
            order = (
                ticket.upper() == "UG",
                len(ticket),
                ticket.upper(),
                whole_number(position, "a position", row[0]),
            )
            person = Person(ticket.upper(), f"{surname} {given}", cells.get("party_ballot_nm", ""))
            states[cells.get("state_ab", "")].append((order, person))
    return {state: [person for _, person in sorted(people)] for state, people in states.items()}


def _boxes(people: list[Person]) -> dict[str, str]:
    parties = defaultdict[str, dict[str, None]](dict)
    for person in people:
        parties[person.ticket][person.party] = None
    return {ticket: "/".join(names) for ticket, names in parties.items() if ticket != "UG"}

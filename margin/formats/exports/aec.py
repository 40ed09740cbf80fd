"""The AEC's Senate formal preferences, from 2019: a column for each box, and then for each
candidate.
"""

from margin.election import Election
from margin.formats.delimited import columns, padded
from margin.formats.exports.senate_paper import Papers, Person
from margin.formats.file import File
from margin.formats.names import clean
from margin.support.errors import InputError


def read(file: File) -> Election:
    rows = file.rows()
    (line, header), (last,) = columns(rows, ["Paper No"], file.notes)
    heads = [clean(cell).partition(":") for cell in header[last + 1 :] if cell.strip()]
    people = [Person(ticket.strip().upper(), name.strip()) for ticket, _, name in heads]
    tickets = [person.ticket for person in people]
    if not all(colon for _, colon, _ in heads) or tickets[1:].count("A") < 1:
        raise InputError(
            "expected columns such as 'A:Party' for the boxes, and then 'A:NAME' for the "
            "candidates",
            line=line,
        )
    start = tickets.index("A", 1)
    papers = Papers(file, {ticket: party for ticket, party, _ in people[:start]}, people[start:])
    for row in rows:
        cells = padded(row, last + 1 + papers.width, least=last + 2)
        papers.add(cells[1 : last + 1], cells[last + 1 :], row[0])
    return papers.close()

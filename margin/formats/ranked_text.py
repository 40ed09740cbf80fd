"""Rankings written with `>` and `=`, as ABIF and the Condorcet Election Format both have them."""

from typing import NamedTuple

from margin.election import Election
from margin.formats.file import File


class Vote(NamedTuple):
    line: int
    number: int
    ranks: list[list[str]]
    id: str = ""


def count_in(
    file: File, names: dict[str, str], votes: list[Vote], seats: int | None, title: str
) -> Election:
    """`names` gives each candidate's name by the word that the votes use.

    Letter case tells two words apart.
    """
    places, box = {word: c for c, word in enumerate(names)}, file.box(list(names.values()))
    for line, number, ranks, box.card in votes:
        box.add([tuple(places[word] for word in rank) for rank in ranks], number, line)
    return box.close(seats, file.notes, title)

"""BLT: a header, weighted ballot lines, a lone 0, one name a line, and a title."""

import json
import re
from contextlib import suppress
from dataclasses import replace

from margin.election import Election
from margin.formats.box import Box, Labels
from margin.formats.file import File
from margin.formats.names import names_and_parties, unquote
from margin.formats.text import Line, from_header, whole_number
from margin.support.errors import InputError, excerpt

HEADER = re.compile(r"(\d{1,9})\s+(\d{1,9})\s*(#.*)?")
_EXACT = "# names and parties: "
_BALLOT_LABEL = re.compile(r"^\([^)]*\)")

# in a title
_COUNTED_BY_MEEK = re.compile(
    r"moderator election|stack ?(exchange|overflow)|opavote", re.IGNORECASE
)


def read(file: File) -> Election:
    notes = file.notes
    header, *lines = from_header(file.lines(), HEADER, "the numbers of candidates and seats", notes)
    size, seats = map(int, header.text.partition("#")[0].split())
    labels = Labels.from_one(size, header.number)
    end = next(
        (
            i
            for i, (_, text) in enumerate(lines)
            if text[0] == "0" and text.partition("#")[0].strip() == "0"
        ),
        None,
    )
    if end is None:
        last = (lines or [header])[-1].number
        raise InputError(
            "the file ends without the lone 0 that closes the ballots; is it cut short?", line=last
        )
    names, parties, title = _read_names(lines[end + 1 :], size, lines[end].number, notes)
    withdrawn: set[int] = set()
    ballots = []
    for line in lines[:end]:
        number, content = line
        if content[0].isdigit() and "#" not in content:
            ballots.append(line)
            continue
        content = content.partition("#")[0].strip()
        if content.startswith("-"):
            withdrawn.update(labels.indices(content.replace("-", " ").split(), number))
        elif content.startswith("["):
            withdrawn.update(_read_options(content, labels, number, notes))
        elif content:
            ballots.append(Line(number, content))
    box = file.box(names, withdrawn)
    ids = [text[1:].partition(")")[0] if text[0] == "(" else "" for _, text in ballots]
    ballots = (
        _without_labels(ballots, notes) if "(" in {text[0] for _, text in ballots} else ballots
    )
    # Stack Exchange writes a line for each ballot. Elsewhere a 0 inside a line may end one ballot
    # of several.
    zero_skips = file.settings.format == "blt-skips" or all(
        line.text.split()[:1] == ["1"] for line in ballots
    )
    if len(ballots) > 1 and not any("0" in line.text.split()[1:] for line in ballots):
        notes.append("No ballot line ends in 0, so each line was taken for one ballot.")
        ballots = [Line(number, f"{text} 0") for number, text in ballots]
    for line, card in zip(ballots, ids, strict=True):
        box.card = card
        _read_ballot(line, labels, box, zero_skips)
    election = box.close(seats, notes, title, parties)
    return replace(election, law="meek") if _COUNTED_BY_MEEK.search(title) else election


def _read_options(content: str, labels: Labels, line: int, notes: list[str]) -> list[int]:
    """Read Droop's bracketed options, and return who they withdraw."""
    if not re.fullmatch(r"(\[[^\[\]]*\w[^\[\]]*\]\s*)+", content):
        raise InputError(f"unreadable option {excerpt(content)}", line=line)
    withdrawn: list[int] = []
    for option in re.findall(r"\[([^\]]*)\]", content):
        name, *words = option.split()
        if name.lower() == "withdrawn":
            withdrawn += labels.indices(words, line)
        elif name.lower() == "nick" and len(words) == len(labels):
            labels.update(Labels(words, line))
        elif name.lower() == "tie":
            notes.append(
                f"The tie order on line {line} was not applied; give a real draw with --lot."
            )
        else:
            raise InputError(f"the option {excerpt(option)} is not supported", line=line)
    return withdrawn


def _without_labels(ballots: list[Line], notes: list[str]) -> list[Line]:
    """A labelled line is one ballot.

    Some programs still write its weight of 1 after the label; others do not.
    """
    bare = {
        number: _BALLOT_LABEL.sub("", text) for number, text in ballots if _BALLOT_LABEL.match(text)
    }
    if not bare:
        return ballots
    weighted = all(text.split()[:1] == ["1"] for text in bare.values())
    notes.append(
        "The number after each ballot's label was taken as its "
        f"{'weight' if weighted else 'first choice'}."
    )
    prefix = "" if weighted else "1 "
    return [
        Line(number, prefix + bare[number] if number in bare else text) for number, text in ballots
    ]


def _read_ballot(line: Line, labels: Labels, box: Box, zero_skips: bool) -> None:
    number, content = line
    if "(" in content:  # equal ranks, as some programs write them
        content = re.sub(r"\(([^()]+)\)", lambda tied: "=".join(tied[1].split()), content)
    weight, *marks = content.split()
    count = whole_number(weight, "a ballot's weight", number)
    if not marks or marks.pop() != "0":
        raise InputError(f"a ballot line must end in 0: {excerpt(line.text)}", line=number)
    if "0" in marks and not zero_skips:
        raise InputError(
            "a 0 stands inside this ballot; if it is a skipped rank, give --format blt-skips",
            line=number,
        )
    if "=" in content or "-" in content or "0" in marks:
        box.add(
            [
                () if mark in ("-", "0") else labels.indices(mark.split("="), number)
                for mark in marks
            ],
            count,
            number,
        )
    else:
        box.add_ranking(labels.indices(marks, number), count, number)


def _read_names(
    lines: list[Line], size: int, after: int, notes: list[str]
) -> tuple[list[str], list[str], str]:
    exact = next(
        (line.text.removeprefix(_EXACT) for line in lines if line.text.startswith(_EXACT)), None
    )
    lines = [
        line for line in lines if line.text[0] != "#" or "alternative name" in line.text.lower()
    ]
    texts = [re.sub(r'(?<=")\s+#[^"]*$', "", line.text) for line in lines]
    # A quote within a name may follow a backslash. Any other backslash is the name's own.
    texts = [re.sub(r'\\"(?=.*")', '""', text) if text.count('\\"') > 1 else text for text in texts]
    if len(texts) < size:
        together = re.findall(r'"[^"]*"', " ".join(texts))
        if len(together) != size + 1 or len(texts) > 2:
            raise InputError(
                f"expected {size} names after the ballots, found {len(texts)}", line=after
            )
        texts = together
    for line in lines[: size + 1]:
        if re.fullmatch(r"[\d\s]+ 0|0", line.text):
            raise InputError("a ballot follows the 0 that closes the ballots", line=line.number)
    if len(texts) == size:
        notes.append("The file has no title; if it should, then a name is missing.")
    if len(texts) > size + 1 and len(lines) > size + 1:
        notes.append(
            f"The text from line {lines[size + 1].number} on follows the title and was left out."
        )
    return *(_exact_names(exact, texts[:size]) or names_and_parties(texts[:size])), unquote(
        texts[size]
    ) if len(texts) > size else ""


def _exact_names(comment: str | None, texts: list[str]) -> tuple[list[str], list[str]] | None:
    """From the comment that `write` leaves, unless the name lines have been edited since."""
    with suppress(ValueError, TypeError, AttributeError):
        names, parties = json.loads(comment or "")
        if [_name_line(name, party) for name, party in zip(names, parties, strict=True)] == texts:
            return names, [party or "" for party in parties]
    return None


def _name_line(name: str, party: str = "") -> str:
    return '"' + (f"{name} ({party})" if party else name).replace('"', "'") + '"'


def write(election: Election) -> str:
    """Plain BLT that other counting programs read.

    A last comment holds any names that it would garble.
    """
    parties = election.parties or ("",) * len(election.candidates)
    lines = [f"{len(election.candidates)} {election.seats}"]
    if election.withdrawn:
        lines.append(" ".join(f"-{c + 1}" for c in sorted(election.withdrawn)))
    lines += [
        " ".join([str(count), *(str(c + 1) for c in ranking), "0"])
        for ranking, count in election.rankings()
        if count
    ]
    lines.append("0")
    people = [
        _name_line(name, party) for name, party in zip(election.candidates, parties, strict=True)
    ]
    lines += [*people, _name_line(election.title)]
    if names_and_parties(people) != (exact := (list(election.candidates), list(parties))):
        lines.append(_EXACT + json.dumps(exact))
    return "\n".join([*lines, ""])

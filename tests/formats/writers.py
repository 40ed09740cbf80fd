"""Write an election in each format, as the tools that make those formats do."""

import io
import json

import openpyxl
import pyarrow as pa
import pyarrow.parquet

from margin.formats import blt


def numbers(ranking, start=1):
    return ",".join(str(c + start) for c in ranking)


def voters(election):
    return [ranking for ranking, count in election.rankings() for _ in range(count)]


def scot_csv(e):
    lines = [f"{len(e.candidates)},{e.seats},", *(f"{n},{numbers(r)}," for r, n in e.rankings())]
    return "\n".join(
        [
            *lines,
            *(f'"Candidate {c}","{name}","Party",' for c, name in enumerate(e.candidates, 1)),
            '"Ward",',
        ]
    )


def preflib(e):
    head = [
        "DATA TYPE: soi",
        f"NUMBER ALTERNATIVES: {len(e.candidates)}",
        f"NUMBER VOTERS: {e.ballots}",
    ]
    head += [f"ALTERNATIVE NAME {c}: {name}" for c, name in enumerate(e.candidates, 1)]
    return "\n".join(
        [*(f"# {line}" for line in head), *(f"{n}: {numbers(r)}" for r, n in e.rankings())]
    )


def preflib_legacy(e):
    head = [str(len(e.candidates)), *(f"{c},{name} " for c, name in enumerate(e.candidates, 1))]
    return "\n".join(
        [
            *head,
            f"{e.ballots},{e.ballots},{len(e.counts)}",
            *(f"{n},{numbers(r)}" for r, n in e.rankings()),
        ]
    )


def blom(e):
    head = [
        numbers(range(len(e.candidates)), 0),
        ",".join(e.candidates),
        ",".join(e.candidates),
        "Informal,3",
        "-+-+-",
    ]
    return "\n".join([*head, *(f"({numbers(r, 0)}) : {n}" for r, n in e.rankings())])


def concrete(e):
    metadata = {"candidates": [{"name": name} for name in e.candidates], "vacancies": e.seats}
    btl = [{"candidates": r, "n": n} for r, n in e.rankings()]
    return json.dumps(
        {"metadata": metadata, "atl": [], "btl": btl, "informal": 0}, indent=1, ensure_ascii=False
    )


def rank_columns(e):
    size = len(e.candidates)
    rows = [
        [f"p{i % 3}", *(e.candidates[c] for c in r), *["undervote"] * (size - len(r))]
        for i, r in enumerate(voters(e))
    ]
    return [["Precinct", *(f"Rank {k + 1}" for k in range(size))], *rows]


def candidate_columns(e):
    rows = [
        [i + 1, *(r.index(c) + 1 if c in r else None for c in range(len(e.candidates)))]
        for i, r in enumerate(voters(e))
    ]
    return [["Ballot ID", *e.candidates], *rows]


def mark_matrix(e):
    cells = [(k, c) for k in range(len(e.candidates)) for c in range(len(e.candidates))]
    header = [
        f"Choice_{i}_1:Council:{k + 1}:Vote For 2:{e.candidates[c]}:NON"
        for i, (k, c) in enumerate(cells)
    ]
    return [
        ["RowNumber", *header],
        *([i, *(int(r[k : k + 1] == (c,)) for k, c in cells)] for i, r in enumerate(voters(e))),
    ]


def as_csv(rows):
    return "".join(
        ",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows
    )


def as_xlsx(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def as_parquet(rows):
    out = io.BytesIO()
    pyarrow.parquet.write_table(
        pa.table([list(column) for column in zip(*rows[1:], strict=True)], names=rows[0]), out
    )
    return out.getvalue()


WRITERS = {"blt": blt.write} | {
    f.__name__: f for f in (scot_csv, preflib, preflib_legacy, blom, concrete)
}
for layout in (rank_columns, candidate_columns, mark_matrix):
    for container in (as_csv, as_xlsx, as_parquet):
        name = f"{layout.__name__}_{container.__name__}"
        WRITERS[name] = lambda e, rows=layout, save=container: save(rows(e))
TEXT = [name for name in WRITERS if not name.endswith(("xlsx", "parquet"))]

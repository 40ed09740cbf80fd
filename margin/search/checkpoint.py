"""Checkpoints: an Arrow file with a row for each node, and the rest as JSON in its metadata.

The version covers the methods' node encodings too. Changing one needs a new version and a migration
here.
"""

import hashlib
import json
from collections import Counter
from typing import Any, NamedTuple

import pyarrow as pa

from margin.corrections import doubt
from margin.counting.restriction import stored_fields
from margin.counting.verify import Rejected, check_witness
from margin.counting.witness import Witness
from margin.search.frontier import State
from margin.search.method import Problem
from margin.support import storage
from margin.support.errors import InputError
from margin.version import __version__

VERSION = 3  # version 2 had no proof, and version 1 had one branching scheme too
_SCHEMA = pa.schema([("bound", pa.int64()), ("node", pa.large_binary()), ("unsettled", pa.bool_())])


class SavedProof(NamedTuple):
    """Only steps are kept, and never a case or a bound: the checker derives those again."""

    aim: int
    stopped: str | None  # why the search ended, if its proof was cut short by hand or by a fault
    steps: dict[tuple[int, ...], bytes]  # by their fragment's path


class Saved(NamedTuple):
    state: State
    doubt: str | None  # why its bounds are in doubt, if they are
    proof: SavedProof | None


def fingerprint(problem: Problem) -> dict[str, Any]:
    """What the nodes and their bounds depend on.

    Time limits, the solver and the engine may change.
    """
    real, settings = problem.real, problem.settings
    keys = ["rules", "method", "changes", "fixed_rounds", "at_least"]
    if settings.method == "orders":
        keys += ["relaxation", "pieces", "lower_bound_rule", "group_exclusions"]
    return {
        "ballots": real.election.digest,
        "seats": real.election.seats,
        **{key: getattr(settings, key) for key in keys},
        "barred": [c + 1 for c in sorted(real.election.barred)] or None,
        "target": problem.target.to_dict(),
        "lot": [tie.chosen + 1 for tie in real.ties],
        **stored_fields(real.election),
    }


def save(path: str, problem: Problem, state: State, proof: SavedProof | None = None) -> None:
    items = state.open + state.unsettled
    bounds, nodes = [bound for bound, _ in items], [node for _, node in items]
    head = json.dumps(
        {
            "format_version": VERSION,
            "version": __version__,
            "made_for": fingerprint(problem),
            "witness": state.witness and state.witness.to_dict(),
            "lower": state.lower,
            "ceiling": state.ceiling,
            "covers": state.schemes,
            "seconds": state.seconds,
            "history": state.history,
            "work": state.work,
            "proof": proof
            and [
                proof.aim,
                proof.stopped,
                [[at, text.decode()] for at, text in proof.steps.items()],
            ],
        }
    ).encode()
    schema = _SCHEMA.with_metadata({"margin-stv": head, "sha256": _checksum(head, bounds, nodes)})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, schema) as writer:
        unsettled = [False] * len(state.open) + [True] * len(state.unsettled)
        writer.write_table(pa.table([bounds, nodes, unsettled], schema=schema))
    storage.write(path, sink.getvalue())


def load(path: str, problem: Problem) -> Saved:
    """Unsettled nodes are queued for another try. The file is only read."""
    data = storage.read(path)
    try:
        table = pa.ipc.open_file(pa.BufferReader(data)).read_all()
        table.validate(full=True)
        head, checksum = table.schema.metadata[b"margin-stv"], table.schema.metadata[b"sha256"]
        stored = json.loads(head)
        if stored["format_version"] in (1, 2, VERSION):
            bounds, nodes = table["bound"].to_pylist(), table["node"].to_pylist()
            if _checksum(head, bounds, nodes).encode() != checksum:
                raise ValueError("its checksum does not match")
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        cause = f"this checkpoint is damaged, or is not one ({error}); it was left as it is"
        raise InputError(f"{cause}. Move it away to start afresh", path) from None
    if stored["format_version"] not in (1, 2, VERSION):
        raise InputError(
            f"checkpoint version {stored['format_version']} needs a newer margin-stv", path
        )
    for key, now in fingerprint(problem).items():
        then = stored["made_for"].get(key)
        if then != now:
            reason = (
                "other ballots"
                if key == "ballots"
                else f"other settings ({key} was {then}, and is now {now})"
            )
            raise InputError(f"this checkpoint was made for {reason}; it was left as it is", path)
    witness = stored["witness"] and Witness.from_dict(stored["witness"])
    try:
        if witness:
            check_witness(problem.real, witness, problem.settings.changes, problem.target)
    except Rejected as error:
        raise InputError(f"this checkpoint is damaged: {error}", path) from None
    state = State(
        witness,
        list(zip(bounds, nodes, strict=True)),
        stored["ceiling"],
        lower=stored["lower"],
        seconds=stored["seconds"],
        history=[tuple(point) for point in stored["history"]],
        schemes=stored.get("covers", 1),
        work=Counter(stored["work"]),
    )
    proof = None
    if stored.get("proof"):
        aim, stopped, steps = stored["proof"]
        proof = SavedProof(aim, stopped, {tuple(at): text.encode() for at, text in steps})
    return Saved(
        state,
        doubt(stored.get("version"), stored["made_for"], problem.settings.fixed_rounds),
        proof,
    )


def _checksum(head: bytes, bounds: list[int], nodes: list[bytes]) -> str:
    digest = hashlib.sha256(head)
    for bound, node in zip(bounds, nodes, strict=True):
        digest.update(b"%d:%d:%b" % (bound, len(node), node))
    return digest.hexdigest()

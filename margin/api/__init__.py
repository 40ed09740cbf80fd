"""The Python calls behind `margin.read` and `margin.solve`."""

import os
import warnings
from typing import Any

from margin.election import Election
from margin.formats import detect
from margin.problem import open_method, pose
from margin.prover.write import check_result, store_proof
from margin.report.outputs import check_outputs, write_outputs
from margin.search.loop import Search
from margin.search.result import Result
from margin.settings import FIELDS, Settings, names_in
from margin.support.errors import InputError
from margin.support.locks import locked


def read(path: str | os.PathLike[str], seats: int | None = None, **options: Any) -> Election:
    """Read a ballot file. `options` are the reading keys of the YAML, such as `format` or `overvotes`."""
    settings = Settings().updated({"file": path, "seats": seats, **options})
    for name in FIELDS:
        if settings.is_given(name) and name not in names_in("file", "reading"):
            raise InputError(f"{name} has no part in reading a file; give it to solve")
    return detect.read(settings)


def solve(election: Election, **options: Any) -> Result:
    """Find the margin in this process. The keywords are the YAML keys."""
    settings = settings_for_python(election, {"engine": "inline", **options})
    if settings.engine == "ray":
        raise InputError("margin.solve runs in this process; actors.solve runs on Ray")
    problem = pose(election, settings.updated({"engine": "inline"}))
    method = open_method(problem)
    search = Search(problem, say=warn)
    with locked(settings.checkpoint, "checkpoint"):
        return deliver(search.finish(search.run_here(method, search.begin(method))))


def deliver(result: Result) -> Result:
    """An output that cannot be written is a warning, since an error would lose the result."""
    try:
        result, proof = check_result(result)
        store_proof(result, proof)
    except InputError as error:
        warn(str(error))
    finally:
        failures = write_outputs(result)
    for failure in [*filter(None, [result.fault]), *failures]:
        warn(failure)
    return result


def warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=2)


def settings_for_python(election: Election, options: dict[str, Any]) -> Settings:
    """Settings for a call that is given an election and not a file."""
    settings = Settings().updated(options)
    for name in names_in("file", "reading"):
        if settings.is_given(name) and name != "seats":
            raise InputError(f"{name} applies when a file is read; give it to margin.read")
    settings = settings.updated(dict(election.reading) | ({"seats": settings.seats} if settings.seats else {}))
    check_outputs(settings, election=election)
    return settings

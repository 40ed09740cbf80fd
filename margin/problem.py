"""From an election and settings to the problem that a search takes."""

from dataclasses import replace

from margin.counting.record import Count
from margin.counting.rounds import count_with_lots
from margin.counting.target import Target
from margin.election import Election, find_candidate
from margin.search.method import Method, Problem
from margin.settings import Settings
from margin.solvers import open_solver
from margin.solvers.base import Solver
from margin.support.errors import InputError
from margin.support.loading import loading


def real_count(election: Election, settings: Settings) -> Count:
    """The count whose winners are the reported ones."""

    def people(key: str) -> list[int]:
        try:
            return [
                find_candidate(election.candidates, name) for name in getattr(settings, key) or ()
            ]
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    if settings.seats not in (None, election.seats):
        election = replace(election, seats=settings.seats or 0, declared=())
        election.check()
    if settings.declared:
        declared = tuple(sorted(set(people("declared"))))
        if len(declared) != election.seats:
            raise InputError(
                f"declared: it names {len(declared)} winner(s) for {election.seats} seat(s)"
            )
        election = replace(election, declared=declared)
    real = count_with_lots(election, settings.law, people("lot"))
    if pools := election.write_ins.intersection(real.winners):
        raise InputError(
            f"{election.candidates[min(pools)]!r} would win a seat, but stands for all the "
            "write-ins together. "
            "To count them in the quota and exclude them first, give --write-ins exclude",
            settings.file,
        )
    return real


def pose(election: Election, settings: Settings) -> Problem:
    real, settings = real_count(election, settings), settings.resolved()
    if len(real.winners) < real.election.seats:
        raise InputError(
            "too few candidates have any votes to fill the seats, so there is no margin",
            settings.file,
        )
    return Problem(real, settings, Target.named(real, settings.unseat or (), settings.elect or ()))


def open_method(problem: Problem, solver: Solver | None = None) -> Method:
    """A method that is ready to run, so that compiling is never counted as search."""
    with loading():
        return _open_method(
            problem, solver or open_solver(problem.settings.solver, problem.settings.warm)
        )


def _open_method(problem: Problem, solver: Solver) -> Method:
    if problem.settings.method == "orders":
        from margin.orders.method import Orders

        return Orders(problem, solver)
    if problem.real.law.is_meek:
        from margin.meek.method import Meek

        return Meek(problem, solver)
    from margin.families.method import Families
    from margin.families.warmup import prepare

    prepare(problem.real.election)
    return Families(problem, solver)

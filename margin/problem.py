"""From an election and settings to the problem that a search takes."""

from dataclasses import replace

from margin.counting import parties
from margin.counting.record import Count
from margin.counting.restriction import restricted
from margin.counting.rounds import count_with_lots
from margin.counting.target import Party, Target
from margin.election import Election, find_candidate
from margin.formats.parties_file import read_joins
from margin.search.method import Method, Problem
from margin.settings import Settings
from margin.solvers import open_solver
from margin.solvers.base import Solver
from margin.support.errors import InputError
from margin.support.loading import loading


class Impossible(InputError):
    """No change of the ballots can meet a problem's target, because of who stood."""

    def __init__(self, problem: Problem, obstacle: str) -> None:
        super().__init__(f"no change of the ballots can do it: {obstacle}", problem.settings.file)
        self.problem, self.obstacle = problem, obstacle

    def __reduce__(self) -> tuple[type, tuple[Problem, str]]:
        return Impossible, (self.problem, self.obstacle)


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
    real = replace(real, law_was_chosen="rules" in settings.stated or settings.is_given("rules"))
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
    try:
        limited = restricted(real.election, settings.keep_first, settings.only or ())
    except InputError as error:
        raise error.within(settings.file, None) from None
    real = replace(real, election=limited)
    if len(real.winners) < real.election.seats:
        raise InputError(
            "too few candidates have any votes to fill the seats, so there is no margin",
            settings.file,
        )
    if settings.party_loses or settings.party_gains:
        return _about_a_party(real, settings)
    return Problem(real, settings, Target.named(real, settings.unseat or (), settings.elect or ()))


def _about_a_party(real: Count, settings: Settings) -> Problem:
    members = parties.members_by_party(real.election, read_joins(settings.parties))
    key = settings.targets()[0]
    try:
        name = parties.find_party(getattr(settings, key), members)
    except InputError as error:
        raise InputError(f"{key}: {error}", settings.file) from None
    gain = settings.by if settings.party_gains else -settings.by
    target = Target(party=Party(name, members[name], gain))
    doubts = [parties.suggestion(names) for names in parties.alike(members) if name in names]
    election = replace(real.election, notes=(*real.election.notes, *doubts))
    problem = Problem(replace(real, election=election), settings, target)
    if obstacle := target.obstacle(real):
        raise Impossible(problem, obstacle)
    return problem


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
    if problem.real.law.has_last_parcel:
        from margin.last_parcel.method import LastParcel

        return LastParcel(problem, solver)
    from margin.families.method import Families
    from margin.families.warmup import prepare

    prepare(problem.real.election)
    return Families(problem, solver)

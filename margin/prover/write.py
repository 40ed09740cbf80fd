"""From a result to its check, and to its proof on disk."""

from collections.abc import Callable

from margin.checker.question import Question
from margin.prover.meek import MeekGuide
from margin.prover.prove import Guide, Prover
from margin.search.method import Clock
from margin.search.result import Result
from margin.solvers import open_solver
from margin.support import interrupt, storage

UNASKED_SECONDS = 3.0  # or the time of the search, if that is longer
LEAST_SECONDS = 900.0
TIMES_THE_SEARCH = 40  # if a whole check takes longer than both, what has been proved by then stands
HARD_SECONDS = 2.0  # of search, past which a check may not get to the end
LADDER = 4  # there, sizes this many times smaller are done first
LEAST_RUNG = 10
SLOWER = 8  # times as long as a search on two cores, that writing and checking may take
Progress = Callable[[float], None]


def check_result(
    result: Result, progress: Progress = lambda share: None, seconds: float | None = None
) -> tuple[Result, bytes | None]:
    """The result, saying what the checker confirmed, and the proof if one is to be stored."""
    settings = result.settings
    whole = settings.check == "on" or bool(settings.proof)
    if settings.fixed_rounds or interrupt.requested.is_set() or not (whole or settings.check == "auto"):
        return result, None
    usual = max(LEAST_SECONDS, TIMES_THE_SEARCH * result.seconds) if whole else max(UNASKED_SECONDS, result.seconds)
    question = Question(result.real, settings.changes, result.target)
    prover = prove(question, result.lower, result.upper, seconds or usual, progress, settings.solver, result)
    if not prover.had_time and (interrupt.requested.is_set() or not (whole or prover.lower)):
        return result, None  # a proof that was cut short must not replace a good one
    checked = result.checked(prover.lower, binding=prover.had_time or bool(settings.proof))
    return checked, prover.proof() if settings.proof else None


def store_proof(result: Result, proof: bytes | None) -> None:
    if proof is not None and result.settings.proof:
        storage.write(result.settings.proof, proof)


def prove(
    question: Question,
    aim: int,
    upper: int,
    seconds: float,
    progress: Progress,
    solver: str = "scip",
    search: Result | None = None,
) -> Prover:
    """A proof goes the way that the `search` got furthest."""
    clock = Clock(seconds)
    guide = _guide(question, aim, upper, clock, solver, bool(search and search.work.get("cover")))
    prover = Prover(question, guide, aim, _rungs(search, seconds) if search else ())
    prover.run(clock, progress)
    if aim and not prover.lower and prover.had_time:  # with no change at all, the count itself decides
        least = Prover(question, guide, 1)
        least.run(clock)
        return least if least.lower else prover
    return prover


def _rungs(search: Result, seconds: float) -> list[int]:
    """A last round costs nearly as much at half the size. So there a rung is a bound that the search had early."""
    if search.seconds <= HARD_SECONDS:
        return []
    if not search.work.get("cover"):
        return [edge for power in (1, 2) if (edge := search.lower // LADDER**power) >= LEAST_RUNG]
    early = max((lower for at, lower, _ in search.history if SLOWER * at <= seconds), default=0)
    return [early - 1] if 0 < early < search.lower else []


def _guide(question: Question, aim: int, upper: int, clock: Clock, solver: str, last_round: bool) -> Guide:
    solving = open_solver(solver)
    if question.law.is_meek:
        return MeekGuide(question, solving, aim, clock)
    from margin.prover.forward import ForwardGuide  # numba is slow to import
    from margin.prover.last_round import LastRoundGuide

    guide: Guide = LastRoundGuide(question, solving) if last_round else ForwardGuide(question, solving, upper)
    clock.set(0.0)  # loading the kernels is no part of the check
    return guide

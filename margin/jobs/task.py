"""What a task is to an executor, and the one loop that works on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

from margin.search.frontier import Status
from margin.search.method import Clock
from margin.settings import Settings
from margin.solvers import open_solver
from margin.solvers.base import Solver
from margin.support.errors import InputError


class Failed(InputError):
    """A task raised an error that no input should cause. What it had done by then still holds."""


class GivenUp(Failed):
    """The processes that worked on a task kept dying."""


class Queue(Protocol):
    """What is left of a task. It leases that out, and a repeated or late report does no harm."""

    def status(self) -> Status: ...

    def lease(self, holder: str, most: int, sharers: int = 1) -> Any | None: ...

    def report(self, report: Any, seconds: float) -> None: ...

    def release(self, holder: str, died: bool) -> None: ...

    def state(self, seconds: float) -> Any:
        """A copy at rest, from which another queue can go on. What is leased counts as not done."""


class Solvers:
    """A process's solvers, whose models stay warm from task to task."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, bool], Solver] = {}

    def of(self, settings: Settings) -> Solver:
        key = settings.solver, settings.warm
        if key not in self._open:
            self._open[key] = open_solver(*key)
        return self._open[key]


class Task(ABC):
    """All that a process needs in order to join in. It never changes, and can be pickled."""

    name: ClassVar[str]  # as in "the search failed"
    reads_files: ClassVar[bool] = False  # so it needs the caller's disk and credentials
    batch = 64  # the most that one lease holds

    @abstractmethod
    def open(self, solvers: Solvers) -> Any:
        """The method, which each process makes once. That is not on the task's clock."""

    @abstractmethod
    def begin(self, method: Any, clock: Clock) -> Any:
        """The first state."""

    @abstractmethod
    def queue_maker(self) -> Callable[[Any], Queue]:
        """From a state to its queue. It goes to the frontier actor, so it holds no ballots."""

    @abstractmethod
    def work(self, method: Any, lease: Any, clock: Clock) -> Any:
        """Work on a lease for a slice of time, and report."""

    def is_on_disk(self) -> bool:
        """Whether all the files that it reads are local ones."""
        return True

    def informed(self, state: Any, status: Status) -> Any:
        """A state that is a few seconds old, with whatever a newer status can add to it."""
        return state


class Sitting:
    """A task that one process works on alone. `elapsed` counts only the time spent in here."""

    def __init__(
        self, task: Task, solvers: Solvers, state: Any, limit: float, elapsed: float
    ) -> None:
        self._task, self._clock = task, Clock(limit)
        self.elapsed = elapsed
        self.error: InputError | None = None
        self._queue: Queue | None = None
        self._first = state
        self._guarded(lambda: self._start(solvers))

    def _start(self, solvers: Solvers) -> None:
        self._method = self._task.open(solvers)
        self._clock.set(self.elapsed)
        first = self._task.begin(self._method, self._clock) if self._first is None else self._first
        self._queue, self._first = self._task.queue_maker()(first), None

    def advance(self) -> None:
        def work(queue: Queue) -> None:
            if lease := queue.lease("here", self._task.batch):
                queue.report(self._task.work(self._method, lease, self._clock), self._clock.elapsed)

        if queue := self._queue:
            self._guarded(lambda: work(queue))

    def _guarded(self, action: Callable[[], None]) -> None:
        self._clock.set(self.elapsed)
        try:
            action()
        except InputError as error:
            self.error = error
        except MemoryError:
            self.error = Failed(f"there is not enough memory for the {self._task.name}")
        except Exception as error:  # what was leased stays in the queue, so the bounds so far hold
            self.error = Failed(f"the {self._task.name} failed ({type(error).__name__}: {error})")
        self.elapsed = self._clock.elapsed

    @property
    def status(self) -> Status | None:
        return self._queue.status() if self._queue else None

    @property
    def state(self) -> Any:
        return self._queue.state(self.elapsed) if self._queue else self._first

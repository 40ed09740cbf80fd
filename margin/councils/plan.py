"""The plan of `margin council`: searches in many wards, taking turns on one clock.

Only the searches in the cheapest solution of each knapsack get a turn. As their bounds rise, other
wards become the cheapest, so the time goes to the wards that decide the answer.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from margin.councils.answer import Answer, Control, Range
from margin.councils.chamber import Chamber, Swing
from margin.councils.control import Cheapest, Question, cheapest, least_needed
from margin.counting.simple import NoWitness
from margin.counting.target import WHOLE
from margin.counting.witness import Witness, Witnesses
from margin.jobs.executor import Job, Plan, Stop
from margin.jobs.prove import Prove, Proved, prove
from margin.jobs.search import Search
from margin.jobs.seats import DEFAULT_SECONDS
from margin.jobs.solve import LEAST_SECONDS, UNASKED_SECONDS, Solved
from margin.search.method import Problem
from margin.settings import Settings
from margin.support import interrupt

LEAST_TURN = 0.1  # seconds
# How many times sooner than a party's gain each other question is served. A small party's gain may
# never be settled.
URGENCY = {"control": 64, "ward": 16, "loss": 16, "gain": 1}
SEARCHES_AT_THE_CAP = 8  # each gets this share of `memory`; most are never begun, or end at once


class _Inquiry:
    """The search for one question, and how far it has got."""

    def __init__(self, job: Job, problem: Problem, name: str) -> None:
        self.name, self.search = name, Search(problem, job.observer)
        self.spent = 0.0
        self.over = self.busy = False


class Council:
    def __init__(self, job: Job, chamber: Chamber, settings: Sequence[Settings]) -> None:
        """`settings` are each ward's, and differ only in what was read."""
        self._job, self._observer, self._chamber = job.quietly(), job.observer, chamber
        self._settings, self._started = settings, job.executor.seconds
        self._seconds = DEFAULT_SECONDS if settings[0].timeout is None else settings[0].timeout
        self._control = chamber.changes_of_control()
        self._witnesses = [Witnesses(ward.real) for ward in chamber.wards]
        self._inquiries: dict[Question, _Inquiry] = {}
        self._lower: dict[Question, int] = {}
        self._aims = [(URGENCY["control"], self._control)]
        for party in chamber.held:
            self._aims += [(URGENCY["loss"], [Swing(party, -1)])]
            self._aims += [(URGENCY["gain"], [Swing(party, 1)])]
        for w, ward in enumerate(chamber.wards):
            steps = (step for _, swings in self._aims for s in swings for step in ward.steps(s))
            for step in (None, *dict.fromkeys(steps)):
                self._inquiries[w, step] = self._inquiry(w, step)
                self._note((w, step))

    def _inquiry(self, w: int, step: Swing | None) -> _Inquiry:
        ward, settings, name = self._chamber.wards[w], self._settings[w], f"ward-{w + 1}"
        if step:
            way = "gains" if step.gain > 0 else "loses"
            name += f"-party-{sorted(ward.members).index(step.party) + 1}-{way}-{abs(step.gain)}"
            settings = settings.updated({f"party_{way}": step.party, "by": abs(step.gain)})
        settings = replace(
            settings,
            checkpoint=settings.checkpoint and f"{settings.checkpoint}.{name}",
            memory=settings.memory / SEARCHES_AT_THE_CAP,
        )
        problem = Problem(ward.real, settings, ward.target(step) if step else WHOLE)
        return _Inquiry(self._job, problem, name)

    @property
    def _elapsed(self) -> float:
        return self._job.executor.seconds - self._started

    @property
    def _left(self) -> float:
        return 0.0 if interrupt.requested.is_set() else max(0.0, self._seconds - self._elapsed)

    def plan(self) -> Plan[Answer]:
        wards: list[Question] = [(w, None) for w in range(len(self._chamber.wards))]
        yield from self._job.all_of(map(self._turn, wards))
        yield from self._job.together(self._next_turn)
        seconds, finished = self._elapsed, not any(self._due())
        stopped = "interrupted" if interrupt.requested.is_set() else "timeout"
        for question in wards:
            if not self._inquiries[question].search.state:
                self._inquiries[question].search.begin_here()
                self._note(question)
        for question, inquiry in self._inquiries.items():
            self._offer_witness(question)
            inquiry.search.save()
        searched = least_needed(self._chamber, self._control, self._lower).size
        proofs = yield from self._prove(searched, seconds)
        errors = [inquiry.search.error for inquiry in self._inquiries.values()]
        return Answer(
            self._chamber,
            self._settings[0],
            {self._inquiries[q].name: self._solved(q, proofs.get(q)) for q in (*wards, *proofs)},
            self._margin_of_control(searched, proofs),
            {swings[0]: self._range(swings) for _, swings in self._aims[1:]},
            "finished" if finished else stopped,
            seconds,
            [error for error in errors if error and not isinstance(error, NoWitness)],
        )

    # Searching.

    def _due(self) -> Iterator[tuple[float, Question]]:
        """The questions that can still narrow an answer, each with the time that it counts as
        having had.
        """
        asked: list[tuple[int, Question]]
        asked = [(URGENCY["ward"], (w, None)) for w in range(len(self._chamber.wards))]
        for urgency, swings in self._aims:
            least = least_needed(self._chamber, swings, self._lower)
            if least.size < self._found(swings).size:
                asked += [(urgency, question) for question in least.parts]
        for urgency, question in asked:
            if not (inquiry := self._inquiries[question]).over:
                yield (inquiry.spent + LEAST_TURN) / urgency, question

    def _next_turn(self) -> Plan[None] | None:
        free = (due for due in self._due() if not self._inquiries[due[1]].busy)
        due = min(free, key=lambda due: due[0], default=None) if self._left else None
        return self._turn(due[1]) if due else None

    def _turn(self, question: Question) -> Plan[None]:
        inquiry = self._inquiries[question]
        search, inquiry.busy = inquiry.search, True
        self._offer_witness(question)
        before, turn = search.state.seconds if search.state else 0.0, inquiry.spent / 2
        for _ in search.run(self._job, self._left, max(LEAST_TURN, turn), self._left / 20):
            self._observer.show(f"{self._progress()}  {self._elapsed:.1f} s")
            yield
        inquiry.over, inquiry.busy = search.stopped in (Stop.FINISHED, Stop.FAULTS), False
        inquiry.spent += search.state.seconds - before if search.state else 0.0
        self._note(question)
        if inquiry.over or inquiry.spent > self._settings[0].checkpoint_every / 4:
            search.save()

    def _progress(self) -> str:
        begun = [inquiry for inquiry in self._inquiries.values() if inquiry.spent or inquiry.busy]
        return f"{sum(inquiry.over for inquiry in begun)} of {len(begun)} questions settled"

    def _note(self, question: Question) -> None:
        if state := self._inquiries[question].search.state:
            self._witnesses[question[0]].add(state.witness)
            self._lower[question] = (
                state.lower if state.upper is None else min(state.lower, state.upper)
            )

    def _offer_witness(self, question: Question) -> None:
        search = self._inquiries[question].search
        if search.state and (witness := self._witnesses[question[0]].best(search.problem.target)):
            search.state = replace(search.state, witness=witness)

    def _witness(self, w: int, step: Swing | None) -> Witness | None:
        return self._witnesses[w].best(self._inquiries[w, step].search.problem.target)

    def _found(self, swings: Sequence[Swing]) -> Cheapest:
        def size(w: int, step: Swing) -> float:
            return witness.size if (witness := self._witness(w, step)) else math.inf

        return cheapest(self._chamber, swings, size)

    # Checking.

    def _prove(self, control: float, searched: float) -> Plan[dict[Question, Proved]]:
        """Each ward's own margin, and each swing's bound that adds something to control's."""
        check, found = self._settings[0].check, dict[Question, Proved]()
        in_full = LEAST_SECONDS + 10 * searched
        end = self._elapsed + (in_full if check == "on" else max(UNASKED_SECONDS, searched))

        def one(question: Question, aim: int) -> Plan[None]:
            if (left := end - self._elapsed) > 0:
                task = replace(Prove.of(self._inquiries[question].search.result(), left), aim=aim)
                self._observer.show(f"checking the lower bounds: {len(found)} of {len(aims)}")
                proved = yield from prove(self._job, task, left)
                if proved.stopped not in (Stop.INTERRUPTED, Stop.FAULTS):
                    found[question] = proved

        aims = self._needed(control) if check != "off" else {}
        yield from self._job.all_of(one(question, aim) for question, aim in aims.items())
        for question, proved in found.items():
            if proved.had_time and proved.lower < aims[question]:  # the checker has the last word
                self._lower[question] = proved.lower
        return found

    def _needed(self, control: float) -> dict[Question, int]:
        """As little as keeps control's bound: each swing's bound is lowered while that holds."""
        aims = dict(self._lower)

        def holds(question: Question, aim: int) -> bool:
            least = least_needed(self._chamber, self._control, aims | {question: aim})
            return least.size >= control

        for question in sorted(aims, key=lambda question: -self._inquiries[question].spent):
            if question[1] and holds(question, 0):
                del aims[question]
            elif question[1]:
                sizes = range(aims[question])
                aims[question] = bisect_left(sizes, True, key=partial(holds, question))
        return aims

    # The answer.

    def _solved(self, question: Question, proved: Proved | None) -> Solved:
        result = self._inquiries[question].search.result()
        if not proved:
            return Solved(result)
        return Solved(result.checked(proved.lower, binding=True), proved.proof())

    def _range(self, swings: Sequence[Swing]) -> Range:
        lower = least_needed(self._chamber, swings, self._lower).size
        return Range(_whole(lower), _whole(self._found(swings).size))

    def _margin_of_control(self, searched: float, proofs: dict[Question, Proved]) -> Control:
        lower, upper = self._range(self._control)
        shown = {question: proved.lower for question, proved in proofs.items()}
        proved = _whole(least_needed(self._chamber, self._control, shown).size) if proofs else None
        if self._settings[0].check == "on" and not interrupt.requested.is_set():
            lower = proved if proofs else lower
        changes = {w: self._witness(w, step) for w, step in self._found(self._control).parts}
        witnesses = {w: witness for w, witness in changes.items() if witness}
        return Control(lower, upper, proved, _whole(searched), witnesses)


def _whole(size: float) -> int | None:
    return None if math.isinf(size) else int(size)

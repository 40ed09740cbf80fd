"""Read a proof, and follow it step by step until no family is left."""

import gzip
import io
import json
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from margin.checker import family as rules
from margin.checker.conditions import Limits, Pile, condition
from margin.checker.extend import extend
from margin.checker.family import Family, has_goal
from margin.checker.forced import Forced, counted
from margin.checker.leaf import Leaf
from margin.checker.question import Invalid, Question, require

FORMAT, VERSION = "margin-stv proof", 1
MOST_STEPS = 2_000_000
_LONGEST_LINE = 200_000
Step = list[Any]
Case = tuple[Forced, Limits]


def subject(question: Question) -> dict[str, Any]:
    """What a proof's first line must say that it is about."""
    election = question.election
    return {
        "digest": election.digest,
        "seats": election.seats,
        "rules": question.law.name,
        "changes": question.changes,
        "winners": sorted(c + 1 for c in question.winners),
        "barred": sorted(c + 1 for c in election.barred),
    }


def check(question: Question, proof: bytes, progress: Callable[[int, int], None] = lambda done, steps: None) -> int:
    """The lower bound that a proof establishes. Raises `Invalid` if any of it fails."""
    head, length = next(lines := _lines(proof), None), 0
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise Invalid("this is not a proof that margin solve wrote")
    require(head.get("version") == VERSION, "this proof's version needs a newer margin-stv")
    for name, own in subject(question).items():
        require(head.get(name) == own, f"the proof is for other {'ballots' if name == 'digest' else name}")
    aim, lower, steps = (head.get(name) for name in ("aim", "lower", "steps"))
    if not (type(aim) is type(lower) is type(steps) is int and 0 <= lower <= aim <= question.election.ballots + 1):
        raise Invalid("the proof's first line is malformed")
    require(steps <= MOST_STEPS, f"the proof has more than {MOST_STEPS:,} steps")
    for _ in lines:  # a quick pass, so that a cut or swollen file is refused at once
        length += 1
        require(length <= steps, "the proof is longer than it says")
    require(length == steps, "the proof is shorter than it says")

    next(lines := _lines(proof))
    stack: list[Family | Case] = [Family(0, aim - 1)] * (aim > 0)
    done = 0
    while stack:
        if case := opened(question, stack.pop()):
            step, done = next(lines, None), done + 1
            try:
                require(step is not None, "it ends while some counts are not ruled out")
                require(
                    step != ["open"] or case[0].family.fewest >= lower, "it leaves open fewer changes than it claims"
                )
                stack += reversed(apply(case, step))
            except Invalid as reason:
                raise Invalid(f"step {done:,} of the proof fails: {reason}") from None
            progress(done, steps)
    require(done == steps, "the proof goes on after its end")
    return lower


def opened(question: Question, item: Family | Case) -> Case | None:
    """A family with its count, unless the count alone closes it. Then it takes no step of the proof."""
    if not isinstance(item, Family):
        return item
    forced = counted(question, item)
    return (forced, {}) if forced else None


def apply(case: Case, step: Any) -> list[Family] | list[Case]:
    """What is left to prove of a case after this step."""
    forced, limits = case
    question, family = forced.question, forced.family
    goal = has_goal(question, family)
    stored = family if goal else family._replace(rows=family.rows[:-1])
    rows, people = range(len(stored.rows)), question.candidates
    match step:
        case ["open"]:
            return []
        case ["close", *terms] if all(isinstance(term, list) and len(term) > 1 and _whole(term[1:]) for term in terms):
            weighted = [(weight, condition(forced, limits, name, numbers)) for name, *numbers, weight in terms]
            require(Leaf(forced, limits, weighted).closes(), "its multipliers do not close the family")
            return []
        case ["whole", sign, edge, *pile] if _whole(step[1:]) and sign in (1, -1) and len(pile) in (0, 4):
            require(not pile or pile[0] in rows, "it branches on no row")
            which: Pile | None = (pile[0], pile[1], pile[2], pile[3]) if pile else None
            return [(forced, limits | {(which, sign): edge}), (forced, limits | {(which, -sign): 1 - edge})]
        case ["sizes", edge] if _whole([edge]):
            return rules.cut_sizes(stored, edge)
        case ["extend", list(light), list() | None as ahead] if not goal and _whole(both := light + (ahead or [])):
            require(all(c in people for c in both), "it names no candidate")
            return extend(forced, light, ahead)
        case [str(name), j, *more] if _whole(step[1:]) and j in rows:
            if name == "factor":
                return rules.cut_factor(stored, j, more)
            if name == "peel" and not more:
                return rules.peel(question, stored, j)
            if name in ("decide", "pin") and len(more) == 1 and more[0] in people:
                return rules.decide(stored, j, more[0]) if name == "decide" else rules.pin(question, stored, j, more[0])
    raise Invalid("it is malformed, or does not apply here")


def _whole(numbers: list[Any]) -> bool:
    return all(type(number) is int and abs(number) < 2**200 for number in numbers)


def _lines(proof: bytes) -> Iterator[Any]:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(proof)) as file:
            while line := file.readline(_LONGEST_LINE):
                require(line.endswith(b"\n"), "a line of the proof is cut short, or too long")
                yield json.loads(line)
    except (OSError, EOFError, zlib.error, ValueError, RecursionError):
        raise Invalid("the proof is damaged or cut short, or is not one") from None

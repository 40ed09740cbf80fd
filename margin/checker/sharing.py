"""Cases as bytes, to go from one of a job's own processes to another. They are never stored."""

import io
import pickle
from functools import cached_property

from margin.checker.case import Case
from margin.checker.laws import law_of
from margin.checker.plain import Plain
from margin.checker.question import Question


class Courier:
    """The question and its law are left out, since each process has its own."""

    def __init__(self, question: Question) -> None:
        self._question = question

    @cached_property
    def _law(self) -> Plain:
        return law_of(self._question)

    def pack(self, cases: list[Case], note: object = None) -> bytes:
        _Pickler(out := io.BytesIO()).dump((cases, note))
        return out.getvalue()

    def unpack(self, packed: bytes) -> tuple[list[Case], object]:
        courier = self

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> object:
                return courier._law if name == "law" else courier._question

        cases, note = Unpickler(io.BytesIO(packed)).load()
        return cases, note


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: object) -> str | None:
        return (
            "question"
            if isinstance(value, Question)
            else "law"
            if isinstance(value, Plain)
            else None
        )

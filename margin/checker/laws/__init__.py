"""A file for each mechanism of law.

Each class changes the few answers of `plain.py` that it must.
"""

from margin.checker.laws.batches import Batches
from margin.checker.laws.behind import Behind
from margin.checker.laws.decimals import CutDecimals, LookBack
from margin.checker.laws.moving import Moving
from margin.checker.laws.sawtooth import Sawtooth
from margin.checker.laws.senate import Flat, Steps
from margin.checker.laws.turns import Queue, Together
from margin.checker.plain import Plain
from margin.checker.question import Question
from margin.laws.law import Credit, Divisor, Surpluses, Ties


def law_of(question: Question) -> Plain:
    law = question.law
    has = {
        Flat: law.divisor is Divisor.PAPERS,
        Steps: law.credit is Credit.BY_VALUE,
        Sawtooth: law.credit is Credit.BY_PARCEL,
        Moving: law.divisor is Divisor.MOVING,
        CutDecimals: law.decimals is not None,
        LookBack: law.lowest_ties is Ties.BACK and law.credit is Credit.EXACT,
        Behind: law.lowest_ties is Ties.BACK and law.credit is Credit.BY_PARCEL,
        Queue: law.surpluses is Surpluses.QUEUE,
        Together: law.surpluses is Surpluses.TOGETHER,
        Batches: law.surpluses is Surpluses.AFTER_DEFEATS,
        Plain: True,
    }
    made: Plain = type(law.name, tuple(mechanism for mechanism, used in has.items() if used), {})(
        question
    )
    return made

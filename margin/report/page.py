"""Self-contained HTML pages."""

from itertools import zip_longest
from typing import Any

import jinja2

from margin.counting import summary
from margin.counting.witness import Witness
from margin.report import charts, explanation, words
from margin.search.result import Result
from margin.version import __version__

_MOST_ROWS = 5  # of removed, or of added, rankings before the rest are folded away
_MOST_CHOICES = 4  # of a ranking, likewise


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("margin.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template(template).render(version=__version__, **values)


def result_page(result: Result) -> str:
    real, witness, settings = result.real, result.witness, result.settings
    election = real.election
    return render(
        "result.html",
        title=election.title or "STV margin",
        result=result,
        headline=words.headline(result),
        consequence=words.consequence(real, witness, settings.changes, result.possible),
        alerts=[*summary.warnings(real), *words.caveats(result)],
        audit=words.audit(result),
        checked=words.checked(result),
        firsts=words.first_preferences(real),
        facts=words.facts(real),
        rules=real.law.summary,
        notes=[*filter(None, [election.read_as]), *words.policies(election), *result.notes],
        **(_about_the_witness(result, witness) if witness else {}),
    )


def _about_the_witness(result: Result, witness: Witness) -> dict[str, Any]:
    real, election, changed = result.real, result.real.election, result.changed
    history = [(at, lower, upper) for at, lower, upper in result.history if upper is not None]
    parting = explanation.parting_round(real, changed)
    stories = [
        [words.events(real, round_) for round_ in count.announced] for count in (real, changed)
    ]
    sides = [
        (verb, [(words.choices(election, ranking), amount) for ranking, amount in rows])
        for verb, rows in (("Remove", witness.removed), ("Add", witness.added))
    ]
    return {
        "winners": [summary.names(real, count.winners) for count in (real, changed)],
        "counts": charts.count_charts(real, changed, parting),
        "colours": charts,
        "parting": parting,
        "rounds": list(zip_longest(*stories, fillvalue="the count is over")),
        "why": [*explanation.why(real, changed), *words.changed_ties(result)],
        "deciding": explanation.deciding_tallies(real, changed),
        "sides": sides,
        "briefly": [
            f"{verb} {line.strip()}."
            for verb, rows in (("Remove", witness.removed), ("Add", witness.added))
            for line in (words.in_brief(election, rows) if len(rows) > _MOST_ROWS else ())
        ],
        "most_rows": _MOST_ROWS,
        "most_choices": _MOST_CHOICES,
        "draws": words.draws(real, witness),
        "bounds": charts.bounds_chart(history, bool(result.assumptions)),
    }

"""What was found about a council."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from margin.councils.chamber import Chamber, Swing
from margin.counting import parties, summary
from margin.counting.witness import Witness
from margin.jobs.solve import Solved
from margin.search.result import Result, versions, witness_to_dict
from margin.settings import Settings
from margin.support.errors import InputError

FORMAT, VERSION = "margin-stv council", 1


class Range(NamedTuple):
    lower: int | None  # None if who stood makes it impossible
    upper: int | None  # None if no witness was found

    def to_dict(self) -> dict[str, Any]:
        return {"possible": self.lower is not None, "lower": self.lower, "upper": self.upper}


class Control(NamedTuple):
    lower: int | None
    upper: int | None
    proved: int | None
    searched: int | None
    witnesses: dict[int, Witness]  # by the ward's number


@dataclass(frozen=True)
class Answer:
    chamber: Chamber
    settings: Settings
    solved: dict[str, Solved]  # each ward's own margin, and whatever else control's bound rests on
    control: Control
    swings: dict[Swing, Range]  # of one seat, for each party
    stopped: str
    seconds: float
    errors: list[InputError]

    def result_of(self, w: int) -> Result:
        return self.solved[f"ward-{w + 1}"].result

    @property
    def seats_after(self) -> dict[str, int]:
        winners = {w: witness.winners for w, witness in self.control.witnesses.items()}
        return self.chamber.seats_after(winners)

    @property
    def warnings(self) -> list[str]:
        found = [parties.suggestion(names) for names in parties.alike(self.chamber.labels)]
        for ward in self.chamber.wards:
            found += [f"{ward.title}: {text}" for text in summary.warnings(ward.real)]
            found += summary.other_law(ward.real)
        return list(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        chamber, control = self.chamber, self.control
        return {
            "format": FORMAT,
            "format_version": VERSION,
            "rules": self.settings.rules,
            "changes": self.settings.changes,
            "seats": chamber.seats,
            "uncontested": dict(chamber.uncontested),
            "joins": dict(chamber.joins),
            "wards": [self._ward(w) for w in range(len(chamber.wards))],
            "parties": [
                {
                    "name": party,
                    "labels": sorted(chamber.labels.get(party, ())),
                    "seats": seats,
                    "loses": self.swings[Swing(party, -1)].to_dict(),
                    "gains": self.swings[Swing(party, 1)].to_dict(),
                }
                for party, seats in chamber.held.items()
            ],
            "control": {
                "party": chamber.majority(chamber.held),
                "new_party": chamber.majority(self.seats_after) if control.witnesses else None,
                **Range(control.lower, control.upper).to_dict(),
                "proved": control.proved,
                "searched": control.searched,
                "changes": [
                    {
                        "ward": w + 1,
                        "file": chamber.wards[w].file,
                        "witness": witness_to_dict(chamber.wards[w].real.election, witness),
                    }
                    for w, witness in control.witnesses.items()
                ],
            },
            "proofs": [name for name, solved in self.solved.items() if solved.proof],
            "warnings": self.warnings,
            "stopped": self.stopped,
            "seconds": round(self.seconds, 4),
            "versions": versions(),
        }

    def _ward(self, w: int) -> dict[str, Any]:
        ward, result = self.chamber.wards[w], self.result_of(w)
        return {
            "file": ward.file,
            "title": ward.title,
            "digest": ward.real.election.digest,
            "seats": ward.real.election.seats,
            "winners": [c + 1 for c in ward.real.winners],
            "candidates": list(ward.real.election.candidates),
            "lower": result.lower,
            "upper": result.upper,
            "proved": result.proved,
        }

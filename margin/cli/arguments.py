"""The command line. Its flags are made from the table of settings."""

import argparse
from collections.abc import Sequence

from margin.settings import FIELDS, Settings, names_in
from margin.version import __version__

_HEADINGS = {
    "question": "the question",
    "counting": "the count",
    "council": "the council",
    "output": "output",
    "count": "the result sheet",
    "model": "the method and its limits",
    "search": "the search",
    "engine": "where it runs",
    "reading": "reading the file, and irregular ballots",
}
_STEPS = {
    "open": "check a result's proof, and commit to the records, the manifest and the winners",
    "draw": "draw the cards from a public seed, and write the first sheet",
    "judge": "compare the filled sheets with the records, and write the report",
}
_AUDIT = (
    (
        "--cards",
        "N",
        "the physical cards, informal ones too (default: as many as the file has records)",
    ),
    ("--risk", "SHARE", "the risk limit (default: 0.05)"),
    ("--seed", "DIGITS", "a public random seed, to list the cards to pull"),
    ("--file", "FILE", "the ballots, to write each of those cards' id and recorded ranking"),
    ("--csv", "PATH", "where to write them (default: beside the result)"),
    ("--checked", "N", "the cards compared so far, in the order drawn"),
    ("--mismatches", "K", "how many of them differed from their record, or could not be found"),
)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    if len(argv) > 1 and argv[0] == "audit" and argv[1] in _STEPS:
        return _parse_audit(argv[1], argv[2:])
    parser = argparse.ArgumentParser(
        prog="margin",
        description="How few ballots would have to differ for someone else to win an STV election?",
    )
    parser.add_argument("--version", action="version", version=f"margin-stv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, about: str, keys: list[str], config: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        if config:
            sub.add_argument("--config", metavar="YAML", help="settings; a flag overrides the file")
        _add_settings(sub, keys)
        return sub

    counted = [*names_in("reading", "counting"), "json"]
    one_election = [key for key in FIELDS if key not in names_in("council", "count")]
    solve = command("solve", "find the margin, and the ballots that achieve it", one_election)
    solve.add_argument(
        "file", nargs="?", metavar="FILE", help="the ballots; default: a synthetic example"
    )
    seats = command(
        "seats", "find every candidate's margin, in 60 s unless --timeout is given", one_election
    )
    seats.add_argument("file", nargs="?", metavar="FILE")
    council = command(
        "council",
        "find the margins of a council's wards and parties, and of its control",
        list(FIELDS),
    )
    council.add_argument("wards", nargs="+", metavar="FILE_OR_FOLDER")
    council.usage = "%(prog)s FILE_OR_FOLDER... [options]"
    count = command("count", "count an election, round by round", [*counted, "csv", "html"])
    count.add_argument("file", nargs="?", metavar="FILE")
    verify = command(
        "verify",
        "check a result's witness, and its proof",
        [*names_in("reading", "engine"), "json"],
        config=False,
    )
    verify.add_argument(
        "--proof", metavar="PATH", help="check the lower bound too, by the proof that solve wrote"
    )
    verify.epilog = "It stays in one process unless --engine, --workers or --address is given."
    verify.add_argument("file", metavar="FILE")
    verify.add_argument("result", nargs="?", metavar="RESULT.json")
    audit = command(
        "audit",
        "audit the paper: open, draw and judge; or calculate a sample",
        ["json", "format", "encoding"],
        config=False,
    )
    audit.add_argument("result", metavar="RESULT.json")
    for flag, metavar, text in _AUDIT:
        audit.add_argument(flag, metavar=metavar, help=text)
    distance = command("distance", "find the cost of one given order", counted + names_in("model"))
    distance.add_argument("file", nargs="?", metavar="FILE")
    distance.add_argument(
        "--order", required=True, help='such as "+1,-2,-3,+4": + seated, - excluded'
    )
    each_run = [key for key in one_election if key not in ("json", "blt", "proof", "checkpoint")]
    sweep = command(
        "sweep",
        "run many elections and settings on Ray; a flag overrides the file",
        each_run,
        config=False,
    )
    sweep.add_argument("config", metavar="YAML")
    sweep.add_argument(
        "--output", metavar="FOLDER", help="where the results go, in place of the file's output"
    )
    sweep.usage = "%(prog)s YAML [options]"

    # An order that starts with an exclusion would be taken for a flag.
    words = list(argv)
    if "--order" in words[:-1]:
        at = words.index("--order")
        words[at : at + 2] = [f"--order={words[at + 1]}"]
    solve.usage = "%(prog)s [FILE] [options]"
    seats.usage = "%(prog)s FILE [options]"
    count.usage = "%(prog)s [FILE] [options]"
    verify.usage = "%(prog)s FILE RESULT.json [options]\n       %(prog)s COUNCIL_FOLDER [options]"
    audit.usage = "%(prog)s open|draw|judge FOLDER [options]\n       %(prog)s RESULT.json [options]"
    audit.epilog = (
        "These options are the calculator's. For an audit's, see margin audit open --help."
    )
    distance.usage = "%(prog)s FILE --order ORDER [options]"
    return parser.parse_args(words)


def _parse_audit(step: str, words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        f"margin audit {step}", description=_STEPS[step], allow_abbrev=False
    )
    parser.set_defaults(command="audit_folder", step=step)
    parser.add_argument("folder", metavar="FOLDER", help="where the audit is kept")
    if step == "open":
        parser.usage = "%(prog)s FOLDER --file BALLOTS --result RESULT.json --proof PROOF [options]"
        parser.add_argument(
            "--file", required=True, metavar="BALLOTS", help="a record of each card"
        )
        parser.add_argument(
            "--result", required=True, metavar="RESULT.json", help="from solve --changes any"
        )
        parser.add_argument("--proof", required=True, metavar="PROOF", help="of its lower bound")
        paper = parser.add_mutually_exclusive_group()
        paper.add_argument(
            "--manifest", metavar="CSV", help="the columns batch and cards, counted from the paper"
        )
        paper.add_argument(_AUDIT[0][0], metavar=_AUDIT[0][1], help=_AUDIT[0][2])
        parser.add_argument(_AUDIT[1][0], metavar=_AUDIT[1][1], help=_AUDIT[1][2])
        parser.add_argument(
            "--readings", default="1", metavar="1|2", help="with 2, two people read each card"
        )
        parser.add_argument(
            "--kind", metavar="mismatch|comparison", help="a comparison audit survives more errors"
        )
        parser.add_argument(
            "--error-rate",
            metavar="SHARE",
            help="of the cards, expected to differ; with no --kind, this chooses one",
        )
    if step == "judge":
        parser.add_argument(
            "--preview", action="store_true", help="check the sheet's form; seal and reveal nothing"
        )
    if step == "draw":
        parser.add_argument(
            "--seed",
            required=True,
            metavar="DIGITS",
            help="at least 20, from dice rolled in public",
        )
    _add_settings(parser, ["json", *(names_in("reading") if step == "open" else ())])
    return parser.parse_args(words)


def _add_settings(parser: argparse.ArgumentParser, keys: list[str]) -> None:
    for group, heading in _HEADINGS.items():
        section = parser.add_argument_group(heading)
        for key in (key for key in names_in(group) if key in keys):
            field = FIELDS[key]
            default = (
                {True: "on", False: "off"}[field.default]
                if isinstance(field.default, bool)
                else field.default
            )
            text = field.metadata["help"] + (f" (default: {default})" if default else "")
            flag = "--" + key.replace("_", "-")
            if key == "keep_first":
                section.add_argument(flag, help=text, action="store_const", const="on")
            else:
                action = "append" if key == "uncontested" else "store"
                metavar = field.metadata["kind"].metavar
                section.add_argument(flag, metavar=metavar, help=text, action=action)


def flags(arguments: argparse.Namespace) -> dict[str, str]:
    return {
        key: value for key, value in vars(arguments).items() if key in FIELDS and value is not None
    }


def settings_of(arguments: argparse.Namespace) -> Settings:
    """The YAML's settings, if there is one, under the flags."""
    base = Settings()
    if arguments.config:
        from margin.formats.yaml_file import load

        base = load(arguments.config)
    return base.updated(flags(arguments))

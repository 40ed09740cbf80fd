"""The manual as a site. Its menu and its reference are added here, so the pages stay plain."""

import contextlib
import io
import os
from typing import Any

from margin.cli.arguments import parse

project = "margin-stv"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme = "furo"
html_title = "margin-stv"
html_show_copyright = False
myst_heading_anchors = 3
autodoc_preserve_defaults = True

MENU = {
    "Tutorial": "lost-ballots",
    "Guides": "seats councils restrictions meek audit clusters",
    "Reference": "settings commands python files rules results glossary",
    "The method": "method reference-checker proofs assertions published-method",
    "The project": "architecture benchmarks",
}
COMMANDS = ("count", "solve", "seats", "council", "sweep", "verify", "distance")
AUDITS = ("audit open", "audit draw", "audit judge", "audit")
CALLS = (
    "read",
    "count",
    "solve",
    "seats",
    "council",
    "sweep",
    "verify",
    "open_audit",
    "draw",
    "judge",
)
TYPES = (
    "election.Election",
    "search.result.Result",
    *(f"api.answers.{name}" for name in ("Counted", "SeatMargins", "Swept", "Verdict")),
    "api.council.CouncilMargins",
    "api.audit.AuditStep",
)


def setup(app: Any) -> None:
    app.connect("source-read", _complete)


def _complete(_: Any, page: str, source: list[str]) -> None:
    if page == "index":
        for caption, pages in MENU.items():
            listed = "\n".join(pages.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{listed}\n```\n"
    elif page == "commands":
        source[0] += "".join(map(_help_of, (*COMMANDS, *AUDITS)))
    elif page == "python":
        entries = [f".. autofunction:: margin.api.calls.{name}" for name in CALLS]
        entries += [f".. autoclass:: margin.{name}()\n   :members:" for name in TYPES]
        source[0] += "\n```{eval-rst}\n" + "\n\n".join(entries) + "\n```\n"


def _help_of(command: str) -> str:
    os.environ["COLUMNS"] = "90"
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        parse([*command.split(), "--help"])
    return f"\n\n## margin {command}\n\n```text\n{text.getvalue()}```"

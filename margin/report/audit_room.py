"""The pages for those who pull and read an audit's cards. Neither holds any record."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from margin.audit.cards import as_text
from margin.audit.folder import Opened
from margin.audit.paper import OWN_COLUMNS
from margin.report.page import render


def entry_page(opened: Opened, name: str, drawn: Sequence[int]) -> str:
    """`name` is the sheet's, without its ending."""
    groups, boxes = len(opened.real.election.groups), opened.paper.boxes
    sheet = {
        "name": name,
        "commitment": opened.commitment,
        "header": [*OWN_COLUMNS, *map(as_text, boxes)],
        "boxes": boxes,
        "groups": groups,
        "cards": [
            card
            | {
                "cells": [
                    card["number"],
                    as_text(card["batch"]),
                    card["place"],
                    as_text(card["id"]),
                ]
            }
            for card in _cards(opened, drawn)
        ],
    }
    return render("entry.html", title=_title(opened, name), sheet=sheet)


def pull_list(opened: Opened, name: str, drawn: Sequence[int]) -> str:
    containers: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for card in _cards(opened, drawn):
        if not card["phantom"]:
            containers[card["container"]][card["batch"]].append(card)
    return render(
        "pull.html", title=_title(opened, name), commitment=opened.commitment, containers=containers
    )


def _title(opened: Opened, name: str) -> str:
    return f"{opened.real.election.title}: {name.replace('-', ' ')}"


def _cards(opened: Opened, drawn: Sequence[int]) -> list[dict[str, Any]]:
    """In the order in which they are pulled."""
    cards: list[dict[str, Any]] = []
    for number in sorted(drawn):
        batch, place, record, phantom = opened.cards.slot(number)
        where = {
            "container": opened.containers.get(batch, ""),
            "batch": batch,
            "place": place or "",
        }
        cards.append(
            {"number": number, **where, "id": record.id if record else "", "phantom": phantom}
        )
    return sorted(cards, key=lambda card: card["container"])

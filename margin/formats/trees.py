"""JSON and XML, as plain lists and dicts whose shape is checked as they are read."""

import json
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from margin.support.errors import InputError, excerpt

_KINDS = {
    int: "a whole number, 0 or more",
    str: "text",
    list: "a list",
    dict: "an object",
    bool: "true or false",
}


def parse_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        merged = dict(pairs)
        if len(merged) < len(pairs):
            raise InputError(f"an object repeats a key among {excerpt(', '.join(merged))}")
        return merged

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON: {error.msg} at column {error.colno}", line=error.lineno
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            "not usable JSON: a number is too long, or it is nested too deeply"
        ) from None


def parse_xml(text: str) -> dict[str, Any]:
    """An element's attributes are its keys, and so are its children's tags, each with a list.

    A leaf is its text.
    """
    from defusedxml import DefusedXmlException, ElementTree

    def plain(element: Element) -> Any:
        if not len(element) and not element.attrib:
            return (element.text or "").strip()
        node: dict[str, Any] = {
            "@" + name.rpartition("}")[2]: value for name, value in element.attrib.items()
        }
        for child in element:
            node.setdefault(child.tag.rpartition("}")[2], []).append(plain(child))
        return node

    try:
        return plain(ElementTree.fromstring(text.lstrip())) or {}
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not expanded") from None
    except ParseError as error:
        raise InputError(
            f"not valid XML: {str(error).partition(':')[0]}", line=error.position[0]
        ) from None
    except (RecursionError, ValueError):
        raise InputError("not usable XML: it is nested too deeply") from None


def field(holder: Any, name: str, kind: type, where: str, default: Any = None) -> Any:
    if not isinstance(holder, dict):
        raise InputError(f"{where} must be an object")
    value = default if holder.get(name) is None else holder[name]
    if value is None:
        raise InputError(f"{where} has no '{name}', so the file is not whole")
    if type(value) is not kind or (isinstance(value, int) and value < 0):
        raise InputError(f"'{name}' in {where} must be {_KINDS[kind]}, not {excerpt(value)}")
    return value


def each(holder: Any, *path: str) -> list[Any]:
    """Everything at the end of a path of keys, whether each holds one thing or a list.

    An empty element has none.
    """
    found = [holder]
    for name in path:
        if any(not isinstance(node, dict) and node != "" for node in found):
            raise InputError(f"expected an object that may hold '{name}'")
        values = [node[name] for node in found if node and node.get(name) is not None]
        found = [
            item for value in values for item in (value if isinstance(value, list) else [value])
        ]
    return found


def word(holder: Any, *path: str) -> str:
    """The one text or number at the end of a path, or nothing."""
    found = each(holder, *path)
    if len(found) > 1 or any(isinstance(value, dict | list) for value in found):
        raise InputError(f"'{path[-1]}' must be one word or number")
    return str(found[0]) if found else ""

"""Settings from a YAML file, with errors that name the line."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from margin.formats.text import decode
from margin.settings import Settings, parse_setting
from margin.support import limits, storage
from margin.support.errors import InputError, excerpt


class Entry(NamedTuple):
    key: Any
    value: Any
    line: int


class _TextLoader(yaml.SafeLoader):
    """Leaves each value as it was typed, so that a key means what its flag means.

    YAML itself would read No as false, and 010 as 8.
    """


for _tag in ("bool", "int", "float", "timestamp"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_entries(path: str) -> Iterator[Entry]:
    """The keys of a YAML mapping.

    A key given twice is refused, where YAML would keep only the last.
    """
    try:
        loader = _TextLoader(decode(storage.read(path, limits.YAML_BYTES)))
        root = loader.get_single_node()
        if root is None:
            return
        if not isinstance(root, yaml.MappingNode):
            raise InputError(
                "expected lines of the form 'key: value'", line=root.start_mark.line + 1
            )
        _count_values(root, {})
        for mapping in [
            root,
            *(value for _, value in root.value if isinstance(value, yaml.MappingNode)),
        ]:
            seen = set()
            for key, _ in mapping.value:
                if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                    cause = f"the key {excerpt(key.value)} is given twice or is not a plain word"
                    raise InputError(cause, line=key.start_mark.line + 1)
                seen.add(key.value)
        for key, value in root.value:
            yield Entry(
                key.value, loader.construct_object(value, deep=True), key.start_mark.line + 1
            )
    except InputError as error:
        raise error.within(path) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"not valid YAML: {cause}", path, mark.line + 1 if mark else None
        ) from None


def _count_values(node: yaml.Node, known: dict[int, int]) -> int:
    """With every alias written out. A few lines can stand for billions, or for themselves."""
    if id(node) not in known:
        known[id(node)] = limits.YAML_VALUES + 1  # until it has been counted
        inner = node.value if isinstance(node, yaml.CollectionNode) else []
        inner = (
            [part for pair in inner for part in pair]
            if isinstance(node, yaml.MappingNode)
            else inner
        )
        known[id(node)] = 1 + sum(_count_values(part, known) for part in inner)
    if known[id(node)] > limits.YAML_VALUES:
        cause = (
            f"with its aliases written out, this has more than the limit of {limits.YAML_VALUES:,} "
            "values"
        )
        raise InputError(cause, line=node.start_mark.line + 1)
    return known[id(node)]


def settings_from(entries: list[Entry], path: str, other_keys: tuple[str, ...] = ()) -> Settings:
    values: dict[str, Any] = {}
    for key, value, line in entries:
        try:
            name, _ = parse_setting(key, value, other_keys)
            if name in values:
                raise InputError(f"{name} is given twice, the second time as {key}")
        except InputError as error:
            raise error.within(path, line) from None
        values[name] = value
    return Settings().updated(values)


def load(path: str) -> Settings:
    settings = settings_from(list(read_entries(path)), path)
    paths = {
        "file": settings.file,
        "candidate_file": settings.candidate_file,
        "parties": settings.parties,
    }
    return settings.updated(
        {name: storage.beside(path, given) for name, given in paths.items() if given}
    )

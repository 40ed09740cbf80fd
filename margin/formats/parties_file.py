"""The YAML file of `--parties`: each party's name, and the labels that it stands for."""

from margin.support.errors import InputError, excerpt


def read_joins(path: str | None) -> dict[str, list[str]]:
    if not path:
        return {}
    from margin.formats.yaml_file import read_entries  # yaml is slow to import

    joins: dict[str, list[str]] = {}
    owners: dict[str, str] = {}
    for name, given, line in read_entries(path):
        labels = given if isinstance(given, list) else [given]
        if not all(isinstance(text, str) and text.strip() for text in (name, *labels)):
            cause = "a party is a name and a list of labels"
            raise InputError(cause, path, line)
        for label in (name, *labels):
            if (owner := owners.setdefault(" ".join(label.casefold().split()), name)) != name:
                raise InputError(f"{excerpt(label)} is given to {excerpt(owner)} too", path, line)
        joins[name] = labels
    return joins

"""Keep two commands from working on one checkpoint, audit or sweep at the same time."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from margin.support import storage
from margin.support.errors import InputError


@contextmanager
def locked(path: str | None, what: str) -> Iterator[None]:
    """Refuses at once if another process holds it. The system lets go if this one is killed.

    An object store has no locks, and a place that cannot be written needs none.
    """
    local = storage.local_path(path) if path else None
    with ExitStack() as afterwards:
        if local is not None and not _take(Path(local).resolve(), afterwards):
            raise InputError(f"another command is working on this {what}; wait for it to end", path)
        yield


def _take(target: Path, afterwards: ExitStack) -> bool:
    import filelock  # slow to import

    marker = target.with_name(f".{target.name}.lock")
    try:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
        before = marker.stat()
        afterwards.enter_context(filelock.FileLock(marker, timeout=0))
        if not os.path.samestat(before, marker.stat()):  # its last holder has just removed it
            return False
    except (filelock.Timeout, FileNotFoundError):
        return False
    except (OSError, NotImplementedError):
        return True
    afterwards.callback(_remove, marker)
    return True


def _remove(marker: Path) -> None:
    with suppress(OSError):
        marker.unlink()

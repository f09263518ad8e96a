"""Writes a report whole or not at all, and never over a file of another kind."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmgraph.errors import InputError

DOCTYPE = "<!doctype html>"


@contextmanager
def _draft(output: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """The real target, and a new empty file beside it that is gone afterwards."""
    try:
        target = Path(os.path.realpath(output))
        if target.exists() and not _may_replace(target):
            raise InputError(f"{output} exists and is no HTML file. Choose another --output.")
        draft = target.with_name(f".rmgraph-{uuid.uuid4().hex}.tmp")
        draft.touch(exist_ok=False)
        try:
            yield target, draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}. Choose another --output.") from None


def _may_replace(target: Path) -> bool:
    """A slip such as `-o rmgraph.db` must not cost the store or an input file."""
    if not target.is_file():
        return False
    with target.open("rb") as file:
        if target.suffix.lower() in (".html", ".htm"):
            return True
        beginning = file.read(len(DOCTYPE))
    return beginning in (b"", DOCTYPE.encode())


def check_target(output: str | os.PathLike[str]) -> None:
    """Fail now, not after the work, if `save` would."""
    with _draft(output):
        pass


def save(html: str, output: str | os.PathLike[str]) -> None:
    with _draft(output) as (target, draft):
        with draft.open("wb") as file:
            file.write(html.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)

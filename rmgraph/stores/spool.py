"""Holds more records than should be in memory, and gives them back in order."""

import math
import pickle
import sqlite3
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Generic, TypeVar

from rmgraph.errors import StoreError

T = TypeVar("T")

_CACHE_KB = 8_000


class Spool(Generic[T]):
    """It is a private database of SQLite's, which goes into a nameless temporary file once it is large."""

    def __init__(self, place_of: Callable[[T], int]) -> None:
        self._place_of = place_of
        self._db = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._db.close)
        self._db.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        self._db.execute("PRAGMA journal_mode = OFF")
        self._db.execute("CREATE TABLE records (place INTEGER PRIMARY KEY, record BLOB)")

    def put(self, records: Iterable[T]) -> None:
        """Each takes the place of any earlier one that has the same place in the order."""
        rows = ((self._place_of(record), pickle.dumps(record)) for record in records)
        with _errors():
            self._db.executemany("REPLACE INTO records VALUES (?, ?)", rows)

    def __len__(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM records").fetchone()[0])

    def __iter__(self) -> Iterator[T]:
        return self.after(-math.inf)

    def after(self, place: float) -> Iterator[T]:
        with _errors():
            for (record,) in self._db.execute(
                "SELECT record FROM records WHERE place > ? ORDER BY place", [place]
            ):
                yield pickle.loads(record)


def in_parts(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """So many at a time."""
    remaining = iter(items)
    while part := list(islice(remaining, size)):
        yield part


@contextmanager
def _errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise StoreError(
            f"Cannot keep a temporary file: {error}. Set TMPDIR to a folder with room."
        ) from error

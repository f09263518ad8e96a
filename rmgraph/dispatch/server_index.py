"""Finds servers by their tags or their duty, without going through all their records."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from rmgraph.matching.state import grown
from rmgraph.metrics import Ints
from rmgraph.model.tables import StoredServer


class ServerIndex:
    """It goes by row. Call `update` whenever a server's tags, capacity or duty change."""

    def __init__(self) -> None:
        self._tags: dict[int, Sequence[str]] = {}  # of the servers that have any
        self._rows_by_tag: dict[str, set[int]] = defaultdict(set)
        self._arrays_by_tag: dict[str, Ints] = {}  # the same, sorted, for the tags that were asked for
        # The capacity of each server that is paused, silent or away but has not retired, and else 0.
        self._inactive_capacity: Ints = np.zeros(0, np.int64)

    def update(self, rows: Iterable[int], servers: Sequence[StoredServer]) -> None:
        self._inactive_capacity = grown(self._inactive_capacity, len(servers))
        for row in rows:
            server = servers[row]
            is_inactive = server.retired is None and not server.is_open
            self._inactive_capacity[row] = server.capacity if is_inactive else 0
            if server.tags != self._tags.get(row):
                self._set_tags(row, server.tags or ())

    def _set_tags(self, row: int, tags: Sequence[str]) -> None:
        for tag in self._tags.pop(row, ()):
            self._rows_by_tag[tag].discard(row)
            self._arrays_by_tag.pop(tag, None)
        for tag in tags:
            self._rows_by_tag[tag].add(row)
            self._arrays_by_tag.pop(tag, None)
        if tags:
            self._tags[row] = tags

    def with_tag(self, tag: str) -> Ints:
        """The rows of the servers that have this tag, in order."""
        if tag not in self._rows_by_tag:
            return np.zeros(0, np.int64)
        if tag not in self._arrays_by_tag:
            self._arrays_by_tag[tag] = np.array(sorted(self._rows_by_tag[tag]), np.int64)
        return self._arrays_by_tag[tag]

    def have_all(self, tags: Sequence[str], rows: Ints) -> np.ndarray:
        """Whether each of these servers has every one of the tags."""
        found = np.ones(len(rows), bool)
        for tag in tags:
            tagged = self.with_tag(tag)
            if not len(tagged):
                return ~np.ones(len(rows), bool)
            found &= tagged.take(np.searchsorted(tagged, rows), mode="clip") == rows
        return found

    def inactive_capacity(self, size: int) -> Ints:
        """For each of the first `size` rows, its capacity if it is paused, silent or away, and else 0."""
        self._inactive_capacity = grown(self._inactive_capacity, size)
        return self._inactive_capacity[:size]

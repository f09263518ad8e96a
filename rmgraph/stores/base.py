"""The one interface behind which both stores sit. A store applies deltas and knows no algorithm."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

from rmgraph.errors import InputError, StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads, Speeds
from rmgraph.model.delta import Delta
from rmgraph.model.drives import Pages
from rmgraph.model.figures import Page
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.missing import Requests, Servers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import Columns, StoredPair, StoredServer, records_of, server_fields
from rmgraph.results import Finding, QueryRows
from rmgraph.stores import old_formats, parts, snapshots
from rmgraph.stores.snapshots import Keeper
from rmgraph.stores.spool import Spool

T = TypeVar("T")


class Stale(Exception):
    """The delta was not applied: another write came first, or one of its ids is already stored."""


class Interrupted(StoreError):
    """A call was cut short, and may be tried again. If it was a commit, the outcome is unknown."""


def timeout() -> float:
    """How many seconds to wait for a lock, an answer, or a lost connection to come back."""
    text = os.environ.get("RMGRAPH_TIMEOUT") or "60"
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 1e6:
        raise InputError(f"RMGRAPH_TIMEOUT must be a positive number of seconds, not {text!r}.")
    return seconds


class Store(ABC):
    """One connection, for one thread at a time.

    `lock` or `create` opens a transaction, and `commit` or `unlock` ends it. Reads inside one see a single
    version of the pool. Outside one, a read may see part of a commit that is under way.
    """

    name: str  # for messages; holds no password
    largest_batch: int  # the events to a commit beyond which a job gets no quicker
    _derived_log: tuple[tuple[str, int], Spool[Entry]] | None = None  # with the uid and the step of its pool

    @abstractmethod
    def pools(self) -> list[str]: ...

    @abstractmethod
    def header(self, name: str) -> Header | None: ...

    def _parsed(self, stored: Mapping[str, Any]) -> Header:
        """The header with these stored properties."""
        return old_formats.completed(self, Header.parse(stored))

    @abstractmethod
    def is_at(self, header: Header) -> bool:
        """Whether the pool is still at this version. That is quicker than reading its header."""

    @abstractmethod
    def lock(self, name: str, *, long: bool = False) -> Header | None:
        """Wait until no one else writes to the pool, and keep it so. `long` is for reading all of it."""

    @abstractmethod
    def unlock(self) -> None:
        """End any open transaction without a write."""

    @abstractmethod
    def at_one_version(self, name: str, read: Callable[[Header | None], T]) -> T:
        """Call `read` with the header, and let it see no write. This may take the write lock."""

    @abstractmethod
    def with_version(
        self, name: str, keeper: Keeper, records_only: bool, use: Callable[[Snapshot | None], T]
    ) -> T:
        """Call `use` with one version of a pool, as `snapshots.read` gives it. Any reader may ask.

        Of a pool that is not ready, it gets just the header. It may go on to read that version's log.
        """

    def snapshot(self, name: str, *, records_only: bool = False) -> Snapshot | None:
        """One version in memory, without its figures. With `records_only`, just its servers and requests."""
        keeper = snapshots.InMemory()

        def whole(found: Snapshot | None) -> Snapshot | None:
            if found is not None and found.header.ready:
                found.requests = list(keeper)
                found.log = [] if records_only else list(snapshots.entries(self, found.header))
            return found

        return self.with_version(name, keeper, records_only, whole)

    @abstractmethod
    def install(self) -> None:
        """Make the tables and indexes of the current format, where they are missing."""

    @abstractmethod
    def create(self, header: Header) -> None:
        """Lock a new pool, which exists once a delta is committed. Raises Stale if the name is taken."""

    @abstractmethod
    def commit(self, delta: Delta, waiting: Callable[[], None] = lambda: None) -> None:
        """Apply a delta durably, with or without a lock held, or raise Stale.

        It calls `waiting` when its own work in Python is done, so that another thread can have the processor.
        """

    def pull(
        self, header: Header, which: Servers, *, pairs: bool = True, **parameters: Any
    ) -> tuple[Columns, list[StoredPair]]:
        """Some servers, in no order, with all their offline edges unless those are not wanted."""
        fields = server_fields(header.totals.has_rare_server_fields or which == "all")
        servers, edges = self._stored_servers(header, which, fields, pairs, parameters)
        return old_formats.completed_servers(header, servers), edges

    @abstractmethod
    def _stored_servers(
        self, header: Header, which: Servers, fields: tuple[str, ...], pairs: bool, parameters: dict[str, Any]
    ) -> tuple[Columns, list[StoredPair]]: ...

    def servers(self, header: Header, which: Servers = "all", **parameters: Any) -> list[StoredServer]:
        """Some servers, in the order of their ingestion."""
        found = records_of(StoredServer, self.pull(header, which, pairs=False, **parameters)[0])
        return sorted(found, key=lambda server: server.number)

    def requests(self, header: Header, which: Requests = "all", **parameters: Any) -> list[StoredRequest]:
        """Some requests, in no order."""
        table = self._stored_requests(header, which, old_formats.request_fields(header), parameters)
        try:
            return old_formats.completed_requests(header, table)
        except (TypeError, ValueError, LookupError) as error:
            raise StoreError(f"Pool {header.name!r} in {self.name} is damaged ({error}).") from error

    @abstractmethod
    def _stored_requests(
        self, header: Header, which: Requests, fields: tuple[str, ...], parameters: dict[str, Any]
    ) -> Columns: ...

    def log(self, header: Header, after: int, most: int, *, events: bool = True) -> list[Entry]:
        """The next entries that end after this step, up to about `most` events. Those may be left unread."""
        if old_formats.lacks_log(header):
            if self._derived_log is None or self._derived_log[0] != (header.uid, header.step):
                self._derived_log = (header.uid, header.step), old_formats.derived_log(self, header)
            return list(islice(self._derived_log[1].after(after), 1 + most // old_formats.EVENTS_PER_ENTRY))
        return self._stored_log(header, after, most, events)

    @abstractmethod
    def _stored_log(self, header: Header, after: int, most: int, events: bool) -> list[Entry]: ...

    @abstractmethod
    def log_naming(self, header: Header, after: int, to: int, text: str) -> list[Entry]:
        """The entries that end after one step and up to another, and have this text somewhere."""

    @abstractmethod
    def figures(self, header: Header, kind: str, since: float, until: float, most: int) -> list[Page]:
        """The first pages of this version that may have a line from `since` to before `until`.

        They come in the order of their `last`. The pool must be in the current format.
        """

    @abstractmethod
    def end_of(self, header: Header, seq: int, since: float, until: float) -> float | None:
        """When the request with this seq ended, if that was in this time."""

    @abstractmethod
    def history(self, header: Header) -> Floats:
        """The anchors of the latest forecast, flattened."""

    def drives(self, header: Header, pages: Sequence[int]) -> Pages:
        """These pages of the learned drives."""
        found = self._stored_drives(header, [parts.drives_name(page) for page in pages])
        return {page: found[name] for page in pages if (name := parts.drives_name(page)) in found}

    @abstractmethod
    def _stored_drives(self, header: Header, names: list[str]) -> dict[str, Floats]: ...

    @abstractmethod
    def source(self, header: Header, number: int) -> Roads | Costs:
        """The table of costs, or the map of this number as it was read."""

    @abstractmethod
    def speeds(self, header: Header, number: int) -> Speeds: ...

    @abstractmethod
    def put_aside(
        self, header: Header, number: int, content: Roads | Speeds, pause: Callable[[], None]
    ) -> None:
        """Store a map or speeds that are not in use yet. It holds up no writer for long, and calls `pause`
        before each of its transactions.
        """

    @abstractmethod
    def discard_maps(self, header: Header, is_kept: Callable[[int], bool]) -> None:
        """Delete the maps and speeds whose numbers are not to be kept. That holds up no writer for long."""

    @abstractmethod
    def another(self) -> "Store":
        """A second connection, for another thread."""

    @abstractmethod
    def put_source(self, header: Header, source: Roads | Costs) -> Header:
        """Store the network or table of a pool that is not ready yet. Returns its header afterwards."""

    @abstractmethod
    def purge(self, header: Header) -> None:
        """Delete a pool that is not ready, with all that it holds. Raises Stale if it has moved on."""

    @abstractmethod
    def swap_names(self, old: Header, new: Header) -> bool:
        """Let two pools change names in one commit, which leaves the old one not ready. Raises Stale if
        either has moved on. Returns False, having done nothing, if this kind of store cannot.
        """

    @abstractmethod
    def try_writing(self) -> None:
        """Raises a `StoreError` unless a commit of some size would succeed. It changes no pool."""

    @abstractmethod
    def scrub(self, *, rebuild: bool) -> None:
        """Overwrite what deleted records have left on disk, as far as a client can.

        Without `rebuild`, it does only what is quick and holds up no one.
        """

    @abstractmethod
    def audit(self, name: str) -> tuple[Header, list[Finding]] | None:
        """Run every check on one version of the pool."""

    @abstractmethod
    def query(self, text: str, parameters: dict[str, Any], require_pool: Callable[[], object]) -> QueryRows:
        """Run a user's Cypher, or the recipe of this name. If it uses `$pool`, call `require_pool` first."""

    @abstractmethod
    def close(self) -> None: ...

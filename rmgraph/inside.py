"""What the analyses and the service need of a `Pool` beyond its public methods."""

from collections.abc import Sequence

from rmgraph.control.retrying import retry
from rmgraph.errors import InputError
from rmgraph.events import Event
from rmgraph.intake.space import shape_of
from rmgraph.matching.matcher import warm_up
from rmgraph.metrics import Metric
from rmgraph.model.header import Header
from rmgraph.model.snapshot import Snapshot
from rmgraph.pool import Pool
from rmgraph.readers import Shape
from rmgraph.results import Answer, Logged, ServerState, Status
from rmgraph.views import fleet, moment


def snapshot(pool: Pool) -> tuple[Snapshot, Metric]:
    """All that a pool holds at one version, and its metric."""
    return pool._snapshot()


def for_good(pool: Pool) -> Pool:
    """Let this connection read all the working servers at its first write."""
    pool._control.reads_whole = True
    return pool


def store_name(pool: Pool) -> str:
    return pool._store.name


def pool_names(pool: Pool) -> list[str]:
    """Those in this pool's store."""
    with pool._turn():
        return retry(pool._store.pools)


def usable_pools(pool: Pool) -> list[Status]:
    """`Pool.pools`, without a warning each time about those that are being made or dropped."""
    return pool._statuses(lambda error: None)


def header(pool: Pool) -> Header:
    with pool._turn():
        return pool._control.header()


def shape(pool: Pool) -> Shape:
    """The kind of location that it takes, as far as this connection knows."""
    with pool._turn():
        return shape_of(pool._control.last_header())


def was_replaced(pool: Pool) -> bool:
    """Whether it has been dropped and made anew since this connection last wrote to it."""
    with pool._turn():
        return pool._control.unload_if_replaced()


def load_engine(pool: Pool) -> None:
    with pool._turn():
        warm_up(pool._control.metric(pool._control.header()), bulk=False)


def send_each(pool: Pool, events: Sequence[Event]) -> list[Answer | InputError]:
    """Apply events in one transaction. Each gets its own answer or refusal."""
    return pool._send_each(events)


def log_page(pool: Pool, header: Header, after: int, most: int) -> list[Logged]:
    """The next events after a step, up to this version of the pool."""
    with pool._turn():
        entries = pool._log_page(header, after, most) if after < header.step else []
    rows: list[Logged] = []
    for entry in entries:
        if len(rows) < most:
            rows += (row for row in entry.logged() if row.step > after)
    return rows[:most]


def server_page(pool: Pool, after: str, most: int) -> list[ServerState]:
    """The next servers in the order of their ids."""
    with pool._turn():
        found = retry(lambda: pool._store.servers(pool._control.header(), "page", after=after, most=most))
    return sorted(map(fleet.state, found), key=lambda server: server.id)


def this_moment(pool: Pool) -> moment.Moment:
    with pool._turn():
        header = pool._control.header()
        return retry(lambda: moment.read(pool._store, header, pool._control.metric(header)))

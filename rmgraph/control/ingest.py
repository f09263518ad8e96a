"""`ingest`: makes a pool from its first servers, or adds servers to the pool that is there."""

from rmgraph.control import jobs, lifecycle
from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.events import Configure, Event
from rmgraph.intake import taking
from rmgraph.intake.settings import Settings
from rmgraph.readers import ReadOptions

_SERVERS = 50_000  # to a commit, in a pool that is there


def ingest(
    controller: Controller,
    rows: taking.Rows,
    settings: Settings,
    options: ReadOptions | None,
    allow_swapped: bool,
    progress: lifecycle.Progress,
) -> int:
    """Returns how many of the servers were new. Setting up a fleet does not move the pool's clock."""
    store = controller.store
    header = retry(lambda: store.header(controller.name))
    if header is None or not header.ready:
        pool = settings.new_pool(controller.name, rows, options, allow_swapped)
        if lifecycle.load(store, pool, progress):
            if not pool.header.triangle:
                taking.log.warning(
                    "These costs are not known to be a metric (one-way streets and most tables are not). "
                    "Matching works, but the paper's bound does not apply."
                )
            return pool.header.servers
        header = controller.header()
        rows = [(server.id, server.location, server.capacity) for server in pool.servers]

    settings.refuse_other(header, controller.metric(header))
    servers = jobs.checked(controller, header, rows, "servers", options, allow_swapped)
    events: list[Event] = [*servers, *[Configure(learn=True)] * settings.learn]
    new = 0
    for answers in jobs.run(controller, header, events, _SERVERS, None, progress):
        new += sum(answer.status == "added" and not answer.replayed for answer in answers)
    return new

"""A driver's questions, each answered with only what its token sees."""

from contextlib import suppress
from functools import partial
from typing import Any

from rmgraph import rights
from rmgraph.errors import NotFoundError, RmgraphError, VoidTokenError
from rmgraph.pool import Pool
from rmgraph.rights import Bearer
from rmgraph.service.feed.client import Permit
from rmgraph.service.workers.one_pool import PoolWorker
from rmgraph.views import plain, sight


async def admit(worker: PoolWorker, bearer: Bearer | None, named: str | None = None) -> str | None:
    """The server whose token the call has, if any. `named` is the server that the call asks about."""
    if bearer is None:
        return None
    await worker.reader.call(partial(_check_in_service, server=bearer.subject))
    rights.check_own(named, bearer.subject)
    return bearer.subject


def _check_in_service(pool: Pool, server: str) -> None:
    found = pool.servers(server)
    if found.state == "retired" and not found.requests:
        raise rights.has_retired(server)


def permit(worker: PoolWorker, bearer: Bearer) -> Permit:
    async def is_void() -> bool:
        with suppress(RmgraphError):  # a feed outlasts a store that is down
            try:
                await admit(worker, bearer)
            except VoidTokenError:
                return True
        return False

    return Permit(bearer.expires, is_void)


def job(pool: Pool, id: str, server: str) -> dict[str, Any]:
    try:
        ride = pool.ride(id)
    except NotFoundError:
        raise rights.never_held(server) from None
    if ride.request.server == server:
        return plain.fields(sight.job(ride.request))
    if server in ride.former_holders:
        return sight.lost_job(ride.request.request)
    raise rights.never_held(server)

"""The route for a pool's log, in pages or as a feed."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Request, Response

from rmgraph.errors import ConflictError
from rmgraph.intake import checking
from rmgraph.limits import STEP
from rmgraph.service import event_stream, limits
from rmgraph.service.feed import broadcast
from rmgraph.service.feed.client import Feed
from rmgraph.service.phones import drivers
from rmgraph.service.replies import reply
from rmgraph.service.routes import schema
from rmgraph.service.workers.all_pools import PoolWorkers
from rmgraph.service.workers.one_pool import PoolWorker
from rmgraph.views import plain
from rmgraph.views.log import Filter
from rmgraph.views.ranges import Range

router = APIRouter(responses=schema.ERRORS)
Step = Annotated[int, Query(ge=0, le=STEP)]


# The schema has only the pages. A generated client would ask for the feed too, and wait for its end.
@router.get("/pools/{pool}/log", responses=schema.answer("LogPage"))
async def read_log(
    request: Request,
    pool: str,
    after: Step | Literal["end"] = 0,
    limit: Annotated[int, Query(ge=1, le=limits.PAGE)] = limits.PAGE,
    server: str | None = None,
    request_id: Annotated[str | None, Query(alias="request")] = None,
    event: Annotated[list[str] | None, Query()] = None,
    since: str | None = None,
    until: str | None = None,
    timezone: str | None = None,
    uid: str | None = None,
    last_event_id: Annotated[int | None, Header(ge=0, le=STEP)] = None,
) -> Response:
    """A page of the events after a step. Or all of them, for ever, for `Accept: text/event-stream`.

    `server`, `request`, `event`, `since` and `until` filter them.
    With the `uid` of a page, another pool of this name is a 409.
    """
    wanted = Filter.of(
        server,
        request_id,
        event or [],
        Range(*checking.times(since or None, until or None, timezone or None)),
    )
    workers: PoolWorkers = request.app.state.workers
    worker = await workers.of(pool)
    bearer = request.scope["bearer"]
    if driver := await drivers.admit(worker, bearer, wanted.server):
        wanted = replace(wanted, server=driver, is_narrow=True)
    if last_event_id is not None:
        after = last_event_id
    start = STEP if after == "end" else after
    if not request.scope["is_feed"]:
        return reply(await _page(worker, wanted, start, limit, uid))
    found = await broadcast.read(worker.log_reader, start, 1)
    if uid not in (None, found.uid):
        raise _made_anew(pool)
    if after == "end":
        start = found.end
    if start > found.end:
        raise ConflictError(f"Pool {pool!r} is at step {found.end}, before {start}. Has it been made anew?")
    if request.scope["is_head"]:
        return Response(headers=event_stream.HEADERS, media_type=event_stream.MEDIA_TYPE)
    shared = worker.broadcast_of(found.uid, found.end)
    if workers.are_closing:
        shared.end()
    feed = Feed(shared, wanted, start, uid is not None, bearer and drivers.permit(worker, bearer))
    if after == "end":
        feed.tell_start()
    elif uid is None and 0 < start <= worker.last_step_of_former_pools:
        feed.tell_gap(
            "made anew", f"Pool {pool!r} has been made anew, and step {start} may be of the old one."
        )
    feed.skip_erased(found, tell=start > 0 or last_event_id is not None)
    return feed.response(found.end)


def _made_anew(pool: str) -> ConflictError:
    return ConflictError(f"Pool {pool!r} has been made anew. Read its state again, and its new uid.")


async def _page(
    worker: PoolWorker, wanted: Filter, after: int, limit: int, uid: str | None
) -> dict[str, Any]:
    """A search may be slow, so it is a question, and holds up no feed."""
    thread = worker.log_reader if wanted.passes_all else worker.reader
    found = await thread.call(lambda pool: pool.log_search(wanted, after, limit))
    if uid not in (None, found.uid):
        raise _made_anew(worker.name)
    return {
        "events": list(map(plain.log_row, found.events)),
        "next": found.reached if found.reached < found.step else None,
        "step": found.step,
        "uid": found.uid,
    }

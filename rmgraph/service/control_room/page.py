"""The routes of the control room. All but `/` are private to the page, and may change with it."""

import asyncio
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from rmgraph import pages
from rmgraph.errors import NotFoundError
from rmgraph.metrics.editions import Edition
from rmgraph.model import editions
from rmgraph.model.records import Streets
from rmgraph.pages import streets
from rmgraph.pool import Pool
from rmgraph.service.control_room import live
from rmgraph.service.replies import reply
from rmgraph.views import plain
from rmgraph.views.overview import Ids

_CSP = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; img-src data:"
)
router = APIRouter()
Names = Annotated[list[str] | None, Query()]


@router.get("/", response_class=Response)
async def page(request: Request) -> Response:
    """The control room."""
    pages.room_assets()  # without Leaflet, this says how to get it
    street_map = request.app.state.street_map
    csp = _CSP if street_map is None else f"{_CSP} {street_map.origin}"
    return Response(pages.asset("room/room.html"), 200, {"Content-Security-Policy": csp}, "text/html")


@router.get("/assets/{name}", include_in_schema=False)
async def asset(name: str) -> Response:
    file = pages.room_assets().get(name)
    if file is None:
        raise NotFoundError(f"The page has no asset {name!r}.")
    return Response(file.read_bytes(), media_type="text/css" if file.suffix == ".css" else "text/javascript")


@router.get("/pools/{pool}/view", include_in_schema=False)
async def view(request: Request, pool: str) -> Response:
    """The whole pool, which the page reads as it connects."""
    street_map = request.app.state.street_map

    def read(connected: Pool) -> dict[str, Any]:
        now = connected.overview()
        setup = live.setup(now) | {
            "axes": connected.status().axes,
            "may_write": request.scope["may_write"],
            "signs_tokens": request.app.state.signer is not None,
            "tiles": street_map and street_map._asdict(),
        }
        return live.records(now) | {"setup": setup}

    worker = await request.app.state.workers.of(pool)
    return reply(await worker.reader.call(read))


@router.get("/pools/{pool}/view/records", include_in_schema=False)
async def records(request: Request, pool: str, s: Names = None, r: Names = None) -> Response:
    """The servers `s` and the requests `r`, which the feed has named, without any that have finished."""
    worker = await request.app.state.workers.of(pool)
    only = Ids(s or (), r or ())
    return reply(await worker.reader.call(lambda connected: live.records(connected.overview(only))))


@router.post("/pools/{pool}/view/retry", include_in_schema=False)
async def retry(request: Request, pool: str) -> Response:
    """Offer the unserved requests again, the oldest first."""
    worker = await request.app.state.workers.of(pool)
    return reply(list(map(plain.fields, await worker.write(Pool.retry_unserved))))


# The streets. Each answer is worked out on a thread of its own, so a large city holds up no other question.


async def _map_of(request: Request, pool: str) -> tuple[Edition, Streets]:
    worker = await request.app.state.workers.of(pool)
    now = await worker.reader.call(lambda connected: connected.overview(Ids()))
    if not isinstance(now.metric, Edition) or now.metric.original.roads.locations is None:
        raise NotFoundError(f"Pool {pool!r} has no streets to draw.")
    return now.metric, now.header.streets


@router.get("/pools/{pool}/view/streets", include_in_schema=False)
async def all_streets(request: Request, pool: str) -> Response:
    """The blocked ones are among them, so the page needs them again only for a new map."""
    metric, _ = await _map_of(request, pool)
    content = await asyncio.to_thread(streets.packed, metric, metric.original.roads)
    return Response(content, media_type="application/octet-stream")


@router.get("/pools/{pool}/view/names", include_in_schema=False)
async def street_names(request: Request, pool: str) -> Response:
    metric, _ = await _map_of(request, pool)
    return await asyncio.to_thread(lambda: reply(streets.labels(metric.original.roads)))


@router.get("/pools/{pool}/view/street", include_in_schema=False)
async def named_street(request: Request, pool: str, name: str) -> Response:
    metric, _ = await _map_of(request, pool)
    return reply(await asyncio.to_thread(streets.lines_named, metric.original.roads, name))


@router.get("/pools/{pool}/view/closed", include_in_schema=False)
async def closed_streets(request: Request, pool: str) -> Response:
    metric, in_use = await _map_of(request, pool)
    original = metric.original

    def lines() -> list[Any]:
        closed = [original.edges_closed_by(block.closure) for block in editions.blocks_in_force(in_use)]
        return streets.lines_of(original.roads, np.concatenate(closed)) if closed else []

    return reply(await asyncio.to_thread(lines))

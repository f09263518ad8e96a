"""The routes of the control room. All but `/` are private to the page, and may change with it."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from rmgraph import pages
from rmgraph.errors import NotFoundError
from rmgraph.metrics.sources import Roads
from rmgraph.pages import streets
from rmgraph.pool import Pool
from rmgraph.service import tiles
from rmgraph.service.control_room import live
from rmgraph.service.options import Options
from rmgraph.service.replies import reply
from rmgraph.views.overview import Ids

_CSP = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; img-src data:"
)
router = APIRouter()
Names = Annotated[list[str] | None, Query()]


def check(options: Options) -> tiles.Tiles | None:
    """Refuse flags for the page that cannot work. Returns the street map that they name."""
    return tiles.parse(options.tiles, options.tiles_credit)


@router.get("/", response_class=Response)
async def page(request: Request) -> Response:
    """The control room."""
    pages.room_assets()  # without Leaflet, this says how to get it
    street_map = check(request.app.state.options)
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
    street_map = check(request.app.state.options)

    def read(connected: Pool) -> dict[str, Any]:
        now = connected.overview()
        setup = live.setup(now) | {
            "axes": connected.status().axes,
            "may_write": request.scope["may_write"],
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


@router.get("/pools/{pool}/view/streets", include_in_schema=False)
async def pool_streets(request: Request, pool: str) -> Response:
    worker = await request.app.state.workers.of(pool)
    metric = await worker.reader.call(lambda connected: connected.overview(Ids()).metric)
    if not isinstance(metric.source, Roads) or metric.source.locations is None:
        raise NotFoundError(f"Pool {pool!r} has no streets to draw.")
    # A large city must not hold up the other questions.
    content = await asyncio.to_thread(streets.packed, metric, metric.source)
    return Response(content, media_type="application/octet-stream")

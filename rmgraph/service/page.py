"""The routes of the live page. All but `/` are private to the page, and may change with it."""

import mimetypes

from fastapi import APIRouter, Request, Response

from rmgraph import pages
from rmgraph.errors import InputError, NotFoundError
from rmgraph.service import live
from rmgraph.service.options import Options
from rmgraph.service.replies import reply

_ASSETS = ("page.css", "plotly.min.js", "figures.js", "live.js")
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'"
)
router = APIRouter()


def check(options: Options) -> None:
    """Refuse flags for the page that cannot work."""
    if options.tiles_credit is not None and options.tiles is None:
        raise InputError("--tiles-credit is the credit of a street map. Pass --tiles too.")


@router.get("/", response_class=Response)
async def page() -> Response:
    """The live page."""
    return Response(pages.asset("live.html"), 200, {"Content-Security-Policy": _POLICY}, "text/html")


@router.get("/assets/{name}", include_in_schema=False)
async def asset(name: str) -> Response:
    if name not in _ASSETS:
        raise NotFoundError(f"The page has no asset {name!r}.")
    return Response(pages.asset(name), media_type=mimetypes.types_map[name[name.rindex(".") :]])


@router.get("/pools/{pool}/view", include_in_schema=False)
async def view(request: Request, pool: str) -> Response:
    worker = await request.app.state.workers.of(pool)
    return reply(await worker.reader.call(lambda connected: live.view(connected.overview())))

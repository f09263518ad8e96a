"""The application: its routes beside /pools, and its errors."""

import asyncio
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import Receive, Scope, Send

from rmgraph.errors import RmgraphError, StoreError
from rmgraph.pool import Pool
from rmgraph.results import Status
from rmgraph.service import tiles
from rmgraph.service.control_room import page
from rmgraph.service.options import Options
from rmgraph.service.replies import Refused, failure, reply
from rmgraph.service.routes import log, phones, pools, schema
from rmgraph.service.signing import Signer
from rmgraph.service.workers.all_pools import PoolWorkers
from rmgraph.service.workers.metrics import Readings

_HEALTH_SECONDS = 3.0
_EVENTS_PATH = re.compile("/pools/(?P<pool>[^/]+)/events")
_router = APIRouter(responses=schema.ERRORS)


@_router.get("/healthz", responses=schema.answer("Health"), openapi_extra={"security": []})
async def health(request: Request) -> Response:
    """Whether the store answers, and takes writes. This needs no token, so it does not say why not."""
    workers: PoolWorkers = request.app.state.workers
    if workers.health.writes_fail:
        raise StoreError("Writes to the store fail.")
    with suppress(RmgraphError, TimeoutError):
        await asyncio.wait_for(workers.health_checker.call(Pool.pool_names), _HEALTH_SECONDS)
        return reply({"status": "ok"})
    raise StoreError("The store does not answer.")


@_router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """For Prometheus. While the store is down, the gauges are missing."""
    workers: PoolWorkers = request.app.state.workers
    statuses: list[Status] = []
    readings = {}
    is_healthy = False
    with suppress(RmgraphError, TimeoutError):
        async with asyncio.timeout(_HEALTH_SECONDS):
            statuses = await workers.statuses()
            is_healthy = not workers.health.writes_fail
            for status in statuses:
                reader = (await workers.of(status.pool)).reader
                readings[status.pool] = await reader.call(partial(Readings.of, status=status))
    return Response(workers.metrics.text(statuses, readings, is_healthy), media_type=CONTENT_TYPE_LATEST)


_ROUTERS = (pools.router, log.router, phones.router, _router, page.router)


def _unrouted(request: Request, error: HTTPException) -> Refused:
    message = f"{error.detail}: {request.method} {request.scope['path']!r}. The routes are in /openapi.json."
    if error.status_code != 405:
        return Refused(error.status_code, message, error.headers)
    # Starlette names the methods of only the first route that has this path.
    routes = [route for router in _ROUTERS for route in router.routes if isinstance(route, APIRoute)]
    methods = {
        each
        for route in routes
        if route.path_regex.match(request.scope["path"])
        for each in route.methods or ()
    }
    methods = methods or {"GET"}  # as for the schema
    return Refused(
        405, message, {"Allow": ", ".join(sorted(methods | ({"HEAD"} if "GET" in methods else set())))}
    )


_ERRORS: Mapping[type[Exception], Callable[[Request, Any], RmgraphError]] = {
    RmgraphError: lambda request, error: error,
    RequestValidationError: lambda request, error: pools.invalid(error.errors()),
    HTTPException: _unrouted,
    Exception: lambda request, error: Refused(
        500, "The service failed. Its output says where. Send this again."
    ),
}


async def _reply_to_error(request: Request, error: Exception) -> Response:
    convert = next(convert for kind, convert in _ERRORS.items() if isinstance(error, kind))
    return failure(convert(request, error), request.scope)


class _Application(FastAPI):
    """It calls the busiest route itself, past FastAPI's middleware and routing.

    For single requests from 64 clients, that saves a sixth of the time and over a quarter of the service's
    processor time, on either store. This was measured in turns, with the load of benchmarks/service.py.
    """

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = _EVENTS_PATH.fullmatch(scope["path"]) if scope.get("method") == "POST" else None
        if path is None:
            return await super().__call__(scope, receive, send)
        request = Request({**scope, "app": self})
        try:
            response = await pools.send_events(request, path["pool"])
        except Exception as error:
            response = await _reply_to_error(request, error)
            await response(scope, receive, send)
            if not isinstance(error, RmgraphError):
                raise  # for the server to print
        else:
            await response(scope, receive, send)


def application(workers: PoolWorkers, options: Options, signer: Signer | None) -> FastAPI:
    # FastAPI's own pages for the schema load their scripts from elsewhere.
    app = _Application(
        title="rmgraph",
        version=version("rmgraph"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.workers = workers
    app.state.street_map = tiles.parse(options.tiles, options.tiles_credit)
    app.state.signer = signer
    for router in _ROUTERS:
        app.include_router(router)
    app.openapi().update(schema.shared_parts())

    for kind in _ERRORS:
        app.add_exception_handler(kind, _reply_to_error)
    return app

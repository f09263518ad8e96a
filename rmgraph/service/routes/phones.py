"""The routes that make narrow tokens, and the two that take one in their address."""

import asyncio
from functools import partial
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError
from starlette.responses import HTMLResponse

from rmgraph.errors import InputError, NotFoundError, VoidTokenError
from rmgraph.metrics.sources import Roads
from rmgraph.rights import SentBy
from rmgraph.service import signing, tiles
from rmgraph.service.phones import riders, trackers
from rmgraph.service.replies import reply
from rmgraph.service.routes import pools, schema
from rmgraph.service.workers.all_pools import PoolWorkers
from rmgraph.service.workers.one_pool import PoolWorker
from rmgraph.views.overview import Ids

router = APIRouter(prefix="/pools/{pool}", responses=schema.ERRORS)
_IN_THE_ADDRESS: dict[str, Any] = {"security": [{"link": []}]}


@router.post(
    "/tokens",
    responses=schema.answer("Token"),
    openapi_extra={"requestBody": {"required": True, **schema.json_of("TokenOrder")}},
)
async def make_token(request: Request, pool: str) -> Response:
    """A narrow token for a server, its tracker, or a request."""
    signer = signing.required(request.app.state.signer)
    try:
        order = schema.TokenOrder.model_validate(pools.body_of(request))
    except ValidationError as error:
        raise pools.invalid(error.errors()) from None
    await request.app.state.workers.of(pool)
    is_tracker = order.tracker or order.scope is not None
    bearer = signing.bearer_for(pool, order.server, order.request, is_tracker, order.lifetime)
    return reply({"token": signer.token(bearer), "expires": bearer.expires})


@router.get("/track", responses=schema.answer("Ride"), openapi_extra=_IN_THE_ADDRESS)
async def track(
    request: Request,
    pool: str,
    wants_map: Annotated[bool, Query(alias="map", include_in_schema=False)] = False,
) -> Response:
    """How the token's request stands. A browser gets a page for the rider."""
    worker = await request.app.state.workers.of(pool)
    ride = await worker.reader.call(partial(riders.ride, bearer=request.scope["bearer"]))
    street_map = request.app.state.street_map
    if request.scope["page"] is not None:
        text, policy = riders.page()
        policy = policy if street_map is None else f"{policy} {street_map.origin}"
        return HTMLResponse(text, 200, {"Content-Security-Policy": policy})
    return reply(await _map(worker, ride, street_map) if wants_map else ride)


async def _map(worker: PoolWorker, ride: dict[str, Any], street_map: tiles.Tiles | None) -> dict[str, Any]:
    """This is private to the rider's page, and may change with it."""
    metric = await worker.reader.call(lambda connected: connected.overview(Ids()).metric)
    roads, streets, credit = metric.source, [], street_map and street_map.credit
    if street_map is None and metric.geographic and isinstance(roads, Roads):
        places = np.array([ride[name] for name in ("server_location", "location", "to") if ride[name]])
        streets = await asyncio.to_thread(riders.streets_around, roads, places)
        credit = roads.credit
    if not metric.geographic:
        street_map = credit = None
    return {
        "geographic": metric.geographic,
        "streets": streets,
        "tiles": street_map and street_map.url,
        "credit": credit,
    }


_TAKEN: dict[int | str, dict[str, Any]] = {200: {"description": "Nothing, or [] for OwnTracks."}}


@router.get(
    "/positions",
    response_class=Response,
    responses=_TAKEN,
    openapi_extra=_IN_THE_ADDRESS,
    name="report_position",
)
@router.post("/positions", response_class=Response, responses=_TAKEN, openapi_extra=_IN_THE_ADDRESS)
async def send_position(request: Request, pool: str) -> Response:
    """A move of the token's server, as Traccar Client or OwnTracks sends it.

    An app sends a message again until it gets 200. So one that can never be taken gets that too.
    """
    workers: PoolWorkers = request.app.state.workers
    server = request.scope["bearer"].subject
    fields: trackers.Fields = {}
    try:
        fields = trackers.fields_of(request.query_params, request.scope["body"])
        events = [SentBy(server, event) for event in trackers.events_in(fields, server)]
        outcomes = [] if request.scope["is_head"] else await pools.commit(request, pool, events)
    except trackers.Dropped as dropped:
        result = str(dropped)
    except NotFoundError:
        result = "refused"
    else:
        if outcomes and isinstance(outcomes[-1], VoidTokenError):
            raise outcomes[-1]
        result = "refused" if all(isinstance(each, InputError) for each in outcomes) else "taken"
    workers.metrics.positions.labels(pool, result).inc()
    return reply([]) if trackers.is_owntracks(fields) else Response()

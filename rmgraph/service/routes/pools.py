"""The routes under /pools."""

import time
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.convertors import PathConvertor, register_url_convertor

from rmgraph import values
from rmgraph.errors import ConflictError, ForbiddenError, InputError, NotFoundError, VoidTokenError
from rmgraph.events import SETTINGS
from rmgraph.intake import checking
from rmgraph.limits import STEP
from rmgraph.pool import Pool
from rmgraph.readers.formats.documents import parse_line
from rmgraph.results import Candidate, Status
from rmgraph.rights import SentBy
from rmgraph.service import limits
from rmgraph.service.phones import drivers
from rmgraph.service.replies import Refused, failure, refusal, reply
from rmgraph.service.routes import schema
from rmgraph.service.workers import kinds
from rmgraph.service.workers.all_pools import PoolWorkers
from rmgraph.service.workers.one_pool import Outcome
from rmgraph.settings import Settings, definitions
from rmgraph.views import plain, sight


class _AnyText(PathConvertor):
    regex = "(?s:.*)"  # with line breaks


register_url_convertor("any_text", _AnyText())
router = APIRouter(prefix="/pools", responses=schema.ERRORS)
Limit = Annotated[int, Query(ge=1, le=limits.PAGE)]


def _workers(request: Request) -> PoolWorkers:
    workers: PoolWorkers = request.app.state.workers
    return workers


def body_of(request: Request) -> Any:
    try:
        return parse_line(request.scope["body"])
    except ValueError as error:
        raise InputError(f"The body cannot be read: {error}.") from None


@router.post(
    "/{pool}/events",
    openapi_extra={"requestBody": {"required": True, **schema.json_of("Event", or_list=True)}},
    responses={200: schema.json_of("Answer", or_list=True)},
)
async def send_events(request: Request, pool: str) -> Response:
    """One event, answered by one object; or a list, answered by a list in the same order."""
    body = body_of(request)
    records = body if isinstance(body, list) else [body]
    if len(records) > limits.LIST_LENGTH:
        raise Refused(413, f"A list may have {limits.LIST_LENGTH:,} events, and this has {len(records):,}.")
    bearer = request.scope["bearer"]
    if bearer is None:
        outcomes = await commit(request, pool, records)
    else:
        whole = await commit(request, pool, [SentBy(bearer.subject, record) for record in records])
        outcomes = [
            each if isinstance(each, InputError) else sight.answer(each, bearer.subject) for each in whole
        ]
    first = next(iter(outcomes), None)
    if isinstance(first, VoidTokenError) or (isinstance(first, InputError) and not isinstance(body, list)):
        return failure(first, request.scope)
    answers = [refusal(each) if isinstance(each, InputError) else plain.fields(each) for each in outcomes]
    replays = sum(getattr(each, "replayed", False) for each in outcomes)
    return reply(answers if isinstance(body, list) else answers[0], 200, {"Rmgraph-Replays": str(replays)})


async def commit(request: Request, pool: str, events: list[Any]) -> list[Outcome]:
    began = time.perf_counter()
    share = kinds.share_for(events)
    if share < 1 and request.scope["load"] > share:
        raise Refused(503, "The service is busy, and keeps its remaining room for calls without moves.")
    workers = _workers(request)
    outcomes = await (await workers.of(pool)).send(events, len(request.scope["body"]), share)
    workers.metrics.latency.labels(pool).observe(time.perf_counter() - began)
    return outcomes


@router.get("", responses=schema.answer("Statuses"))
async def list_pools(request: Request) -> Response:
    """The status of every pool."""
    return reply(list(map(plain.fields, await _workers(request).statuses())))


@router.get("/{pool}", responses=schema.answer("Status"))
async def get_pool(request: Request, pool: str) -> Response:
    """A pool's counts, costs and settings."""
    return reply(plain.fields(await (await _workers(request).of(pool)).reader.call(Pool.status)))


@router.put(
    "/{pool}",
    responses={200: schema.json_of("Status"), 201: schema.json_of("Status")},
    openapi_extra={"requestBody": {"required": True, **schema.json_of("Settings")}},
)
async def put_pool(request: Request, pool: str) -> Response:
    """Create a pool, which needs a `metric`, or change its settings."""
    try:
        settings = schema.Settings.model_validate(body_of(request))
    except ValidationError as error:
        raise invalid(error.errors()) from None
    worker = await _workers(request).of(pool, create=True)
    created, status = await worker.write(partial(_put, settings=settings))
    return reply(plain.fields(status), 201 if created else 200)


def invalid(errors: Any) -> InputError:
    return InputError(
        "; ".join(f"{(error['loc'] or ['The body'])[-1]}: {error['msg']}" for error in errors[:5]) + "."
    )


def _put(pool: Pool, settings: BaseModel) -> tuple[bool, Status]:
    given = settings.model_dump(exclude_unset=True)
    # Null lifts a setting, but leaves `learn` as it is.
    given |= {name: "off" for name, value in given.items() if value is None and name in definitions(Settings)}
    try:
        status = pool.status()
    except NotFoundError:
        if given.get("metric") is None:
            raise InputError('A new pool needs a "metric": line, euclidean, manhattan or geo.') from None
        return pool.create(**given), pool.status()
    changes = {name: given.pop(name) for name in SETTINGS if name in given}
    for name, value in given.items():
        if value not in (None, getattr(status, name)):
            raise ConflictError(
                f"Pool {pool.name!r} has {name} {getattr(status, name)}, which is fixed when it is made."
            )
    pool.configure(**changes)
    return False, pool.status()


@router.get("/{pool}/requests", responses=schema.answer("RequestPage"))
async def list_requests(
    request: Request,
    pool: str,
    state: str | None = None,
    server: str | None = None,
    find: str | None = None,
    since: str | None = None,
    until: str | None = None,
    timezone: str | None = None,
    after: Annotated[int, Query(ge=0, le=STEP)] = 0,
    limit: Limit = limits.PAGE,
) -> Response:
    """A page of the open requests, in the order of arrival, with `next` as for servers.

    With `state=ended`, a page of those that ended from `since` to `until`, the last to end first.
    """
    worker = await _workers(request).of(pool)
    driver = await drivers.admit(worker, request.scope["bearer"], server or None)
    if driver is not None and (find or state == "ended"):
        raise ForbiddenError("A server's token lists the requests that it holds, and cannot search.")

    def read(connected: Pool) -> dict[str, Any]:
        found = connected.requests(
            state or None,
            driver or server or None,
            after=after,
            limit=limit + 1,
            find=find,
            since=since or None,
            until=until or None,
            timezone=timezone or None,
        )
        found = found if driver is None else list(map(sight.job, found))
        axes = connected.status().axes
        more = found[limit - 1].seq if len(found) > limit else None
        return {"requests": [plain.open_request(each, axes) for each in found[:limit]], "next": more}

    return reply(await worker.reader.call(read))


@router.get("/{pool}/stats", responses=schema.answer("Stats"))
async def get_stats(
    request: Request,
    pool: str,
    since: str | None = None,
    until: str | None = None,
    every: str | None = None,
    by: str | None = None,
    timezone: str | None = None,
) -> Response:
    """What happened in each period, or with `by=server` what each server did in it."""

    def read(connected: Pool) -> list[dict[str, Any]]:
        found = connected.stats(
            since or None, until or None, every or None, by or None, timezone=timezone or None
        )
        return list(map(plain.fields, found))

    return reply({"stats": await (await _workers(request).of(pool)).reader.call(read)})


# Browsers and proxies take an id such as ".." out of a path, so it can be in the query instead.
@router.get("/{pool}/request", responses=schema.answer("ExplainedRequest"), name="find_request")
@router.get("/{pool}/requests/{id:any_text}", responses=schema.answer("ExplainedRequest"))
async def get_request(request: Request, pool: str, id: str) -> Response:
    """How a request stands now, with the explanation. A server's token gets no explanation."""
    worker = await _workers(request).of(pool)
    if driver := await drivers.admit(worker, request.scope["bearer"]):
        return reply(await worker.reader.call(partial(drivers.job, id=id, server=driver)))
    return reply(plain.explanation(await worker.reader.call(lambda connected: connected.explain(id))))


@router.get("/{pool}/servers", responses=schema.answer("ServerPage"))
async def list_servers(request: Request, pool: str, after: str = "", limit: Limit = limits.PAGE) -> Response:
    """A page of servers, in the order of their ids. `next` is the `after` of the next page, if any."""
    worker = await _workers(request).of(pool)
    found = await worker.reader.call(partial(Pool.server_page, after=after, limit=limit + 1))
    more = found[limit - 1].id if len(found) > limit else None
    return reply({"servers": list(map(plain.fields, found[:limit])), "next": more})


@router.get("/{pool}/server", responses=schema.answer("ServerWithRequests"), name="find_server")
@router.get("/{pool}/servers/{id:any_text}", responses=schema.answer("ServerWithRequests"))
async def get_server(request: Request, pool: str, id: str) -> Response:
    """One server, with the ids of the requests that it holds."""
    worker = await _workers(request).of(pool)
    await drivers.admit(worker, request.scope["bearer"], id)
    return reply(plain.fields(await worker.reader.call(lambda connected: connected.servers(id))))


@router.get(
    "/{pool}/candidates",
    responses=schema.answer("CandidateList"),
    openapi_extra={"parameters": schema.location_parameters()},
)
async def list_candidates(
    request: Request, pool: str, needs: Annotated[list[str] | None, Query()] = None, limit: Limit = 10
) -> Response:
    """The free servers that a request could have, the best first. Its place is in the pool's own columns."""

    def read(connected: Pool) -> list[Candidate]:
        return connected.candidates(_location(request, connected.status().axes), needs or (), limit)

    found = await (await _workers(request).of(pool)).reader.call(read)
    return reply({"candidates": list(map(plain.fields, found))})


@router.get("/{pool}/standby", responses=schema.answer("StandbyList"))
async def list_standby(request: Request, pool: str) -> Response:
    """The idle servers that should move, each with its place in the pool's own columns."""
    worker = await _workers(request).of(pool)
    driver = await drivers.admit(worker, request.scope["bearer"])

    def read(connected: Pool) -> list[dict[str, Any]]:
        axes = connected.status().axes
        return [
            plain.standby(advice, axes) for advice in connected.standby() if driver in (None, advice.server)
        ]

    return reply({"standby": await worker.reader.call(read)})


def _location(request: Request, axes: list[str]) -> Any:
    given = request.query_params
    if missing := [axis for axis in axes if axis not in given]:
        raise InputError(f"{missing[0]} is missing. A place in this pool has {', '.join(axes)}.")
    if axes == ["place"]:
        return given["place"]
    return [checking.argument(axis, values.finite_number, given[axis]) for axis in axes]

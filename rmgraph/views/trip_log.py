"""A pool's completed rides, as a log that `compare --trips` and `calibrate` read."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

from rmgraph import values
from rmgraph.model import stages
from rmgraph.model.stored_request import StoredRequest
from rmgraph.views import plain


def columns(axes: list[str]) -> list[str]:
    places = [f"{end}_{axis}" for end in ("pickup", "dropoff") for axis in axes]
    return ["id", "server", "request_time", "pickup_time", "dropoff_time", *places]


def rows(requests: Iterable[StoredRequest], axes: list[str]) -> Iterator[dict[str, Any]]:
    """A ride whose `pickup` was not reported has no `dropoff_time`, as its length is not known."""
    left_out = 0
    for request in requests:
        if request.stage != stages.COMPLETED:
            continue
        end = request.ending.released_at or request.order.destination
        if end is None or request.time is None:
            left_out += 1
            continue
        wanted = request.order.not_before_pickup(request.time)
        boarded = request.trip.on_board
        ended = request.ending.ended if request.ending.release_time is None else request.ending.release_time
        is_timed = boarded is not None and ended is not None and boarded < ended
        start = wanted if boarded is None else boarded
        times = (min(wanted, start), start, ended if is_timed else None)
        cells = [request.id, request.server, *(None if time is None else values.iso(time) for time in times)]
        cells += [*plain.place(request.location, axes).values(), *plain.place(end, axes).values()]
        yield dict(zip(columns(axes), cells, strict=True))
    if left_out:
        logging.getLogger("rmgraph").warning(
            f"Left out {left_out:,} of the completed rides, as the pool does not know where or when they "
            "were. Send each ride's `to`, or the place of its `release`."
        )

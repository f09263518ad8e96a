"""The requests that have ended, the last to end first."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from rmgraph.errors import InputError
from rmgraph.limits import STEP
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.stores.base import Store
from rmgraph.views.ranges import Range

_PER_READ = 2_000


def read(
    store: Store,
    header: Header,
    asked: Range,
    server: str | None,
    after: int,
    limit: int | None,
    is_wanted: Callable[[StoredRequest], bool] | None,
) -> list[StoredRequest]:
    """`after` is the seq of the last one on the page before."""
    since, until = asked.or_last_day(header)
    if asked.until is None:  # some may have ended while the clock was ahead
        until = math.inf
    if not header.is_current:
        return _of_old_pool(store, header, Range(since, until), server, after, is_wanted)[:limit]
    latest, before_seq = math.nextafter(until, -math.inf), STEP
    if after:
        ended = store.end_of(header, after, since, until)
        if ended is None:
            raise _not_listed(after)
        latest, before_seq = ended, after
    most = _PER_READ if limit is None or is_wanted else min(limit, _PER_READ)
    found = _in_order(store, header, since, latest, before_seq, server, most)
    return list(islice(found if is_wanted is None else filter(is_wanted, found), limit))


def _not_listed(after: int) -> InputError:
    return InputError(f"after must be the seq of a request that has ended in this time, and {after} is not.")


def _order(request: StoredRequest) -> tuple[float, int]:
    return request.ending.ended or 0.0, request.seq


def _in_order(
    store: Store, header: Header, since: float, latest: float, before_seq: int, server: str | None, most: int
) -> Iterator[StoredRequest]:
    while True:
        page = store.requests(
            header, "ended", since=since, latest=latest, before_seq=before_seq, server=server, most=most
        )
        yield from sorted(page, key=_order, reverse=True)
        if len(page) < most:
            return
        latest, before_seq = min(map(_order, page))


def _of_old_pool(
    store: Store,
    header: Header,
    times: Range,
    server: str | None,
    after: int,
    is_wanted: Callable[[StoredRequest], bool] | None,
) -> list[StoredRequest]:
    """A pool that has not migrated yet has no index for this."""
    found = [each for each in store.requests(header) if each.has_ended and times.has(each.ending.ended)]
    found.sort(key=_order, reverse=True)
    seqs = [each.seq for each in found]
    if after and after not in seqs:
        raise _not_listed(after)
    later = found[seqs.index(after) + 1 :] if after else found
    return [
        each for each in later if server in (None, each.server) and (is_wanted is None or is_wanted(each))
    ]

"""`copy`: one version of a pool goes into another store, or under another name, piece by piece.

To replace an earlier copy, the new one is first made whole beside it, as a *spare* under another name. So a
kill leaves one of the two whole.
"""

import uuid
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from rmgraph.control import lifecycle
from rmgraph.control.controller import Controller
from rmgraph.control.lifecycle import Past, Progress
from rmgraph.control.retrying import retry
from rmgraph.errors import ConflictError, StoreError
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.stores import old_formats, snapshots
from rmgraph.stores.base import Interrupted, Stale, Store

_SPARE = " (new copy)"


class _Forgotten(Exception):
    """`forget` has erased requests of the version that is being copied, so its log may no longer be whole."""


def copy(source: Controller, store: Store, name: str, progress: Progress, *, may_replace: bool) -> None:
    earlier = retry(partial(store.header, name))
    if not may_replace:
        if earlier is not None and earlier.ready:
            raise _taken(store, name)
        return _copy_new(source, store, name, progress)

    origin = source.header().uid
    spare = name + _SPARE
    check = partial(_require_unused_copy, store, origin)
    if earlier is None or not earlier.ready:  # a spare may be the only whole copy, so it goes last
        _copy_new(source, store, name, progress)
    else:
        check(earlier)
        lifecycle.drop(store, spare, check)
        _copy_new(source, store, spare, progress)
        if not retry(partial(_swap_names, store, name, spare, origin)):
            lifecycle.drop(store, name, check)
            with closing(store.another()) as reader:
                _copy_new(Controller(reader, spare), store, name, progress, origin)
    lifecycle.drop(store, spare, check)


def _taken(store: Store, name: str) -> ConflictError:
    return ConflictError(
        f"{store.name} already has a pool {name!r}. Drop it, or choose another name. "
        "If it is an earlier copy of this pool, pass --replace."
    )


def _require_unused_copy(store: Store, origin: str, header: Header) -> None:
    """What is left of a copy that was cut short is no loss."""
    if header.copied_from != origin:
        problem = "is not known to be a copy of this pool"
    elif header.ready and header.step != header.copied_step:
        problem = "has taken events of its own since it was copied"
    else:
        return
    raise ConflictError(f"Pool {header.name!r} in {store.name} {problem}, so it is not replaced.")


def _swap_names(store: Store, name: str, spare: str, origin: str) -> bool:
    old, new = (Controller(store, each).header() for each in (name, spare))
    _require_unused_copy(store, origin, old)
    try:
        return store.swap_names(old, new)
    except Stale:
        raise ConflictError(f"Pool {name!r} in {store.name} has changed meanwhile. Run this again.") from None


def _copy_new(
    source: Controller, store: Store, name: str, progress: Progress, origin: str | None = None
) -> None:
    def load(keeper: snapshots.Keeper, found: Snapshot | None) -> None:
        header = source.require(None if found is None else found.header)
        assert found is not None
        ids = np.fromiter((hash(request.id) for request in keeper), np.int64)
        servers = found.fleet.get("id", [])
        if len(np.unique(ids)) < len(ids) or len(set(servers)) < len(servers):
            raise StoreError(f"Pool {source.name!r} is damaged: it holds an id twice.")
        snapshot = old_formats.upgraded(found, keeper)
        snapshot.header = replace(
            snapshot.header,
            name=name,
            uid=uuid.uuid4().hex,
            copied_from=origin or header.uid,
            copied_step=header.step,
        )
        past = Past(
            lambda: keeper,
            partial(_whole_log, source, header),
            partial(snapshots.pages_of_figures, source.store, header),
            len(keeper) + header.step,
        )
        if not lifecycle.load(store, snapshot, progress, past):
            raise _taken(store, name)

    def attempt() -> None:
        keeper = snapshots.on_disk()
        try:
            source.store.with_version(source.name, keeper, False, partial(load, keeper))
        except _Forgotten:
            raise Interrupted(f"Pool {source.name!r} changed while it was being read.") from None

    retry(attempt)


def _whole_log(source: Controller, header: Header) -> Iterator[Entry]:
    yield from snapshots.entries(source.store, header)
    if (
        source.require_same(header, source.store.header(source.name)).totals.forgotten
        != header.totals.forgotten
    ):
        raise _Forgotten

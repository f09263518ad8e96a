"""`create` and `ingest`: make a pool, empty or from its first servers, or add servers to the one that is
there.
"""

from collections.abc import Iterable

from rmgraph import values
from rmgraph.control import jobs, lifecycle, planning
from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch.rules import configuring
from rmgraph.dispatch.rules.prices import pricing
from rmgraph.errors import ConflictError
from rmgraph.events import Add, Configure
from rmgraph.intake import conversion
from rmgraph.intake.new_pools import PoolOptions
from rmgraph.intake.warnings import log
from rmgraph.model.snapshot import Snapshot
from rmgraph.readers import ReadOptions
from rmgraph.results import Answer, Receipt
from rmgraph.settings import flag

_SERVERS = 50_000  # to a commit, in a pool that is there


def create(controller: Controller, asked: PoolOptions) -> bool:
    """Returns False if the pool is there already, with these settings."""
    if _load(controller, asked.empty_pool(controller.name), asked.settings, lambda done, total: None):
        return True
    header = controller.header()
    asked.refuse_other(header, controller.metric(header))
    for name in configuring.changes(header, asked.settings):
        raise ConflictError(
            f"Pool {header.name!r} is there already, with another {flag(name)}. "
            "`rmgraph configure` changes that."
        )
    return False


def ingest(
    controller: Controller,
    rows: conversion.Rows,
    asked: PoolOptions,
    options: ReadOptions,
    allow_swapped: bool,
    progress: lifecycle.Progress,
) -> int:
    """Returns how many of the servers were new. Setting up a fleet does not move the pool's clock."""
    header = retry(lambda: controller.store.header(controller.name))
    if header is None or not header.ready:
        snapshot, _ = asked.new_pool(controller.name, rows, options, allow_swapped)
        if _load(controller, snapshot, asked.settings, progress):
            return snapshot.header.totals.servers
        # Another process has made the pool first. The file may have been a pipe, which cannot be read again.
        header = controller.header()
        rows = [
            Add(each.id, *each.as_added, bearing=each.bearing, data=values.data_from(each.data))
            for each in snapshot.servers
        ]

    asked.refuse_other(header, controller.metric(header))
    configuring.changes(header, asked.settings)  # which refuses settings that do not go together
    job = planning.plan(controller, header, rows, "servers", options, allow_swapped, None)
    if asked.settings != Configure():
        job = planning.Job([asked.settings, *job.events])
    commits = jobs.run(controller, header, job, _SERVERS, progress)
    return _count_new(header.name, (answer for answers in commits for answer in answers))


def _count_new(name: str, answers: Iterable[Answer]) -> int:
    """How many servers were added. Whatever else has happened goes into warnings."""
    new = known = settled = 0
    retired = []
    for answer in answers:
        assert isinstance(answer, Receipt)
        settled += len(answer.decided)
        if answer.status == "added" and answer.replayed:
            known += 1
        elif answer.status == "added":
            new += 1
        elif answer.status == "retired":
            retired.append(answer.note)
        elif answer.note:
            log.warning(f"Pool {name!r} was there already. {answer.note}")
    if known:
        log.warning(f"{known:,} of the servers {'was' if known == 1 else 'were'} already stored.")
    if retired:
        others = f" So it is with {len(retired) - 1:,} more." if len(retired) > 1 else ""
        log.warning(f"{retired[0]}{others}")
    if settled:
        log.warning(f"That settled {settled:,} of the waiting requests: see `rmgraph log`.")
    return new


def _load(
    controller: Controller, snapshot: Snapshot, settings: Configure, progress: lifecycle.Progress
) -> bool:
    """Store a new pool with these settings. Returns False if there is one of its name."""
    header = snapshot.header
    changes = configuring.changes(header, settings)
    if changes.pop("learn", False):
        pricing.start_learning(header)
    configuring.apply(header, changes, header.step)
    loaded = lifecycle.load(controller.store, snapshot, progress)
    if loaded and not header.triangle:
        log.warning(
            "These costs are not known to be a metric (one-way streets and most tables are not). "
            "Matching works, but the paper's bound does not apply."
        )
    return loaded

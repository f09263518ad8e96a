"""`create` and `ingest`: make a pool, empty or from its first servers, or add servers to the one that is
there.
"""

from dataclasses import replace

from rmgraph import values
from rmgraph.control import jobs, lifecycle, planning
from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.events import Add, Configure
from rmgraph.intake import conversion, warnings
from rmgraph.intake.settings import Settings
from rmgraph.model import adjustable
from rmgraph.model.snapshot import Snapshot
from rmgraph.readers import ReadOptions
from rmgraph.results import Receipt

_SERVERS = 50_000  # to a commit, in a pool that is there


def create(controller: Controller, settings: Settings) -> bool:
    """Returns False if the pool is there already, with these settings."""
    if _load(controller, settings.empty_pool(controller.name), lambda done, total: None):
        return True
    header = controller.header()
    settings.refuse_other(header, controller.metric(header))
    settings.refuse_adjusting(header)
    return False


def ingest(
    controller: Controller,
    rows: conversion.Rows,
    settings: Settings,
    options: ReadOptions,
    allow_swapped: bool,
    progress: lifecycle.Progress,
) -> int:
    """Returns how many of the servers were new. Setting up a fleet does not move the pool's clock."""
    header = retry(lambda: controller.store.header(controller.name))
    if header is None or not header.ready:
        pool, _ = settings.new_pool(controller.name, rows, options, allow_swapped)
        if _load(controller, pool, progress):
            return pool.header.servers
        header = controller.header()
        rows = [Add(s.id, *s.as_added, data=values.data_from(s.data)) for s in pool.servers]

    settings.refuse_other(header, controller.metric(header))
    adjustable.changes(header, settings.adjustable)
    job = planning.plan(controller, header, rows, "servers", options, allow_swapped, None)
    if settings.adjustable != Configure():
        job = replace(job, events=[settings.adjustable, *job.events])
    new, known, retired, decided = 0, 0, [], 0
    for answers in jobs.run(controller, header, job, _SERVERS, progress):
        for answer in (answer for answer in answers if isinstance(answer, Receipt)):
            new += answer.status == "added" and not answer.replayed
            known += answer.status == "added" and answer.replayed
            decided += len(answer.decided)
            if answer.status == "retired":
                retired.append(answer.note)
            elif answer.event == "configure" and answer.note:
                warnings.log.warning(f"Pool {header.name!r} was there already. {answer.note}")
    if known:
        warnings.log.warning(f"{known:,} of the servers {'was' if known == 1 else 'were'} already stored.")
    if retired:
        warnings.log.warning(
            f"{retired[0]}{f' So it is with {len(retired) - 1:,} more.' * (len(retired) > 1)}"
        )
    if decided:
        warnings.log.warning(f"That settled {decided:,} of the waiting requests: see `rmgraph log`.")
    return new


def _load(controller: Controller, pool: Snapshot, progress: lifecycle.Progress) -> bool:
    loaded = lifecycle.load(controller.store, pool, progress)
    if loaded and not pool.header.triangle:
        warnings.log.warning(
            "These costs are not known to be a metric (one-way streets and most tables are not). "
            "Matching works, but the paper's bound does not apply."
        )
    return loaded

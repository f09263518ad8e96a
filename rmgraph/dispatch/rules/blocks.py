"""Blocks close streets. For each name, the newest event wins."""

from rmgraph.dispatch.rules import streets
from rmgraph.dispatch.rules.servers import reports
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Block, Unblock
from rmgraph.metrics.sources import Closure
from rmgraph.model import checksums, editions
from rmgraph.model.editions import StoredBlock
from rmgraph.model.records import Streets


def stored(working: WorkingSet, name: str) -> StoredBlock | None:
    return next((block for block in editions.blocks(streets.as_of_now(working)) if block.name == name), None)


def record_of(working: WorkingSet, event: Block | Unblock) -> StoredBlock:
    """What is to be stored of this event. A block whose time is up already closes nothing."""
    earlier = stored(working, event.id)
    sent = reports.time_after(working, event, earlier and earlier.sent)
    checksum = None if event.time is None else checksums.of_report(event)
    if isinstance(event, Unblock) or (event.until is not None and event.until <= working.now):
        return StoredBlock(event.id, sent, checksum, lifted=working.now)
    return StoredBlock(event.id, sent, checksum, Closure(event.location, event.radius), event.until)


def says_nothing_new(record: StoredBlock, earlier: StoredBlock) -> bool:
    """An event with a time is new unless it has been sent before."""
    if record.checksum is not None:
        return (record.sent, record.checksum) == (earlier.sent, earlier.checksum)
    return (record.closure, record.until) == (earlier.closure, earlier.until)


def streets_after(working: WorkingSet, event: Block | Unblock) -> Streets:
    before = streets.as_of_now(working)
    others = [block for block in editions.blocks(before) if block.name != event.id]
    return editions.with_blocks(before, [*others, record_of(working, event)])

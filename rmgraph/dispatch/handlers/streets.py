"""The handlers of the events that change a pool's streets."""

from dataclasses import replace

from rmgraph import limits, values
from rmgraph.dispatch import answers
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import blocks, streets
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, InputError, NotFoundError
from rmgraph.events import Block, NewMap, Traffic, Unblock, shown
from rmgraph.metrics.sources import Closure
from rmgraph.model import editions
from rmgraph.model.records import Streets
from rmgraph.results import Receipt


def check_block(working: WorkingSet, event: Block) -> None:
    working.header.require_streets("A block")
    if event.radius is not None and isinstance(event.location, str):
        raise InputError(
            "A block cannot have a radius, as the nodes of this pool's network have no coordinates."
        )
    original = streets.edition_of(working, working.header.streets).original
    if not len(original.edges_closed_by(Closure(event.location, event.radius))):
        unit = " m" * working.header.geographic
        where = "at" if event.radius is None else f"within {event.radius:g}{unit} of"
        raise InputError(
            f"Block {event.id!r} would close nothing, as there is no street {where} {shown(event.location)}."
        )
    after = blocks.streets_after(working, event)
    if len(editions.blocks_in_force(after)) > limits.BLOCKS:
        raise InputError(f"A pool may have {limits.BLOCKS:,} blocks in force. Lift some, or use `traffic`.")
    streets.check_reach(working, after, event.force, f"Block {event.id!r}")
    if event.until is not None and event.until <= working.now:
        working.warnings.append(
            f"A block is over before it begins. {event.id!r} lasts until {values.iso(event.until)}, "
            f"and the pool's clock is at {values.iso(working.now)}."
        )


def check_unblock(working: WorkingSet, event: Unblock) -> None:
    """One with a time may have overtaken its block, which is then stale when it comes."""
    working.header.require_streets("A block")
    if blocks.stored(working, event.id) is None:
        if event.time is None:
            raise NotFoundError(
                f"Pool {working.header.name!r} has no block {event.id!r}. `status` lists them."
            )
        working.warnings.append(f"An unblock names no block that the pool knows. There is no {event.id!r}.")


@handles(Block, check=check_block)
@handles(Unblock, check=check_unblock)
def change_block(working: WorkingSet, event: Block | Unblock) -> Receipt:
    streets.put_in_use(working, blocks.streets_after(working, event))
    return answers.receipt(event)


def _check_claim(number: int | None, claimed: int | None, what: str) -> None:
    if number not in (None, editions.TRIAL, claimed):
        raise ConflictError(
            f"Another process has begun to give the pool {what} meanwhile, and that one counts."
        )


def _with_map(working: WorkingSet, event: NewMap) -> Streets:
    return replace(streets.as_of_now(working), map=event.number, next_map=None, announced=None)


def check_map(working: WorkingSet, event: NewMap) -> None:
    _check_claim(event.number, working.header.streets.next_map, "a new map")
    streets.check_fleet(working, _with_map(working, event), event.force)


@handles(NewMap, check=check_map)
def new_map(working: WorkingSet, event: NewMap) -> Receipt:
    streets.put_in_use(working, _with_map(working, event))
    edition = streets.edition_of(working, working.header.streets)
    in_force = editions.blocks_in_force(working.header.streets)
    if names := [each.name for each in in_force if not len(edition.original.edges_closed_by(each.closure))]:
        working.warnings.append(f"Some blocks close no street of the new map: {values.listing(names)}.")
    note = f"The pool has a new map, with {len(edition.original.roads.nodes):,} junctions."
    return replace(answers.receipt(event), note=note)


def _with_speeds(working: WorkingSet, event: Traffic) -> Streets:
    after = editions.with_speeds(streets.as_of_now(working), event.number, event.until)
    if after.announced == after.next_speeds:
        after = replace(after, announced=None)
    return replace(after, next_speeds=None)


def check_traffic(working: WorkingSet, event: Traffic) -> None:
    _check_claim(event.number, working.header.streets.next_speeds, "other speeds")
    if event.until is not None and event.until <= working.now:
        raise InputError(f"--until must be after the pool's clock, which is at {values.iso(working.now)}.")
    streets.check_reach(working, _with_speeds(working, event), event.force, "These speeds")


@handles(Traffic, check=check_traffic)
def traffic(working: WorkingSet, event: Traffic) -> Receipt:
    streets.put_in_use(working, _with_speeds(working, event))
    return answers.receipt(event)

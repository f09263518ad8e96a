"""Moves give way to other events when the service is busy."""

from collections.abc import Sequence
from typing import Any

from rmgraph.events import Heartbeat, Move
from rmgraph.intake.senders import kind_of
from rmgraph.service import limits


def share_for(events: Sequence[Any]) -> float:
    """How full the service may be for a call with these events to be taken."""
    moves = sum(kind_of(event) in (Move.kind, Heartbeat.kind) for event in events)
    if not moves:
        return 1.0
    return limits.SHARE_FOR_ONLY_MOVES if moves == len(events) else limits.SHARE_FOR_SOME_MOVES

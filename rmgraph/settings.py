"""The settings that a pool can change after it is made.

Each field of `Settings` is the one definition of its setting. The flag of `create`, `ingest` and
`configure`, the argument in Python, the field over HTTP, the stored property, the line of `status` and the
entry in the log all follow from it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from rmgraph import values


class Setting(NamedTuple):
    help: str
    check: Callable[[Any], Any]  # returns the value as it is stored, or raises ValueError
    off: float | bool  # the value that lifts it in a `configure` event, where None means "as it is"
    unit: str | None  # SECONDS, COST, SPEED, or None for a switch

    @property
    def is_switch(self) -> bool:
        return self.unit is None


SECONDS = "SECONDS"
COST = "COST"
SPEED = "M_PER_S"


def setting(help: str, check: Callable[[Any], Any], *, off: float, unit: str) -> Any:
    return field(default=None, metadata={"setting": Setting(help, check, off, unit)})


def switch(help: str) -> Any:
    return field(default=None, metadata={"setting": Setting(help, bool, False, None)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A setting that is off is None."""

    patience: float | None = setting(
        "Let a request without a server wait this long.", values.duration, off=0.0, unit=SECONDS
    )
    window: float | None = setting(
        "Collect requests, and decide them only this often.", values.duration, off=0.0, unit=SECONDS
    )
    max_cost: float | None = setting(
        "Never assign a server that costs more.", values.cost_limit, off=math.inf, unit=COST
    )
    accept_within: float | None = setting(
        "Take a request back unless it is accepted this soon.", values.duration, off=0.0, unit=SECONDS
    )
    silent_after: float | None = setting(
        "Pass over a server that is not heard for this long.", values.duration, off=0.0, unit=SECONDS
    )
    lead: float | None = setting(
        "Decide a booking this long before its pickup_at.", values.duration, off=math.inf, unit=SECONDS
    )
    take_turns: float | None = setting(
        "Of the servers this close to the best, take the longest idle.",
        values.finite_cost,
        off=math.inf,
        unit=COST,
    )
    speed: float | None = setting(
        "How fast servers travel, for the eta in answers.", values.speed, off=math.inf, unit=SPEED
    )
    learn_eta: bool | None = switch("Learn how long drives really take, from arrive, pickup and release.")
    rescue: bool | None = switch("Give a request another server if its own falls silent on the way.")
    live: bool | None = switch("Refuse a time that is over a minute ahead, whoever sends it.")
    strict: bool | None = switch("Refuse an event that would get a warning.")


def definitions(record: type[Settings]) -> dict[str, Setting]:
    """The settings among the fields of this class, by name."""
    return {item.name: item.metadata["setting"] for item in fields(record) if "setting" in item.metadata}


def flag(name: str) -> str:
    """The command line's flag for a setting or a field."""
    return f"--{name.replace('_', '-')}"

"""What `rmgraph serve` was told."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Options:
    host: str
    port: int
    allowed_hosts: Sequence[str]
    demo: bool
    tiles: str | None
    tiles_credit: str | None
    forget_after: float | None  # seconds

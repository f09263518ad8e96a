"""What differs between Neo4j's releases."""

import os
import re
from dataclasses import dataclass
from typing import Self

from rmgraph.errors import InputError

DEFAULT_VERSION = "5.26.30"
VERSION_VARIABLE = "RMGRAPH_NEO4J_VERSION"


@dataclass(frozen=True)
class Release:
    """One release of Neo4j Community: 5.26.x, or a calendar version from 2025 on."""

    version: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(5\.26|20(2[5-9]|[3-9]\d)\.\d\d)\.\d{1,4}", self.version, re.ASCII):
            raise InputError(
                f"{self.version!r} is not a Neo4j release that rmgraph runs. "
                f"Set {VERSION_VARIABLE} to one like {DEFAULT_VERSION} or 2026.08.1."
            )

    @classmethod
    def requested(cls) -> Self | None:
        """The release that the environment asks for, if it asks for one."""
        version = os.environ.get(VERSION_VARIABLE)
        return cls(version) if version else None

    @property
    def number(self) -> tuple[int, ...]:
        return tuple(int(part) for part in self.version.split("."))

    @property
    def java_needed(self) -> str:
        return "17 or 21" if self.number < (2025,) else "21 or later"

    def runs_on(self, java_version: int) -> bool:
        return java_version in (17, 21) if self.number < (2025,) else java_version >= 21

    @property
    def reporting_settings(self) -> list[str]:
        """The settings that make this release call out. One that it does not know would stop its start."""
        since = {
            "dbms.usage_report.enabled": (5, 26),
            "client.allow_telemetry": (5, 26),
            "dbms.fleet_manager.enabled": (2026, 3),
            "server.fleet_discovery.enabled": (2026, 5),
        }
        return [setting for setting, first in since.items() if self.number >= first]

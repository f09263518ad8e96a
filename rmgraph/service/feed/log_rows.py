"""The log's rows as the service sends them."""

from functools import cached_property
from typing import Any

from rmgraph.results import Logged
from rmgraph.service import event_stream
from rmgraph.views import plain
from rmgraph.views.log import Filter, Names


class Row:
    """One logged event. Its text is made once, however many clients get it."""

    def __init__(self, logged: Logged) -> None:
        self._logged = logged
        self.step = logged.step
        self.names = Names.of(logged)

    def passes(self, wanted: Filter) -> bool:
        return wanted.passes(self._logged, self.names)

    def as_json(self) -> dict[str, Any]:
        return plain.log_row(self._logged)

    @cached_property
    def message(self) -> str:
        return event_stream.message(self.step, self.as_json())

"""The log's rows as the service sends them."""

from functools import cached_property

from rmgraph.results import Logged
from rmgraph.service import event_stream
from rmgraph.views import plain
from rmgraph.views.log import Filter, Names


class Row:
    """One logged event. Its text is made once, however many clients get it."""

    def __init__(self, logged: Logged) -> None:
        self._logged = logged
        self.step = logged.step
        self.kind = logged.event.kind
        self.names = Names.of(logged)

    def passes(self, wanted: Filter) -> bool:
        return wanted.passes(self._logged, self.names)

    def message(self, wanted: Filter) -> str:
        return self._text(wanted.shown(self._logged)) if wanted.is_narrow else self._whole

    @cached_property
    def _whole(self) -> str:
        return self._text(self._logged)

    def _text(self, logged: Logged) -> str:
        return event_stream.message(self.step, plain.log_row(logged))

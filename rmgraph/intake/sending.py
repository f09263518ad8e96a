"""A method for each kind of event."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, cast

from rmgraph import events
from rmgraph.results import Decision, Receipt
from rmgraph.values import Data


class Sender(ABC):
    """A location is numbers, text like "59.91,10.75", or a place. A `time` is a datetime, ISO 8601, or
    seconds since 1970, and is now by default. `data` is a JSON object that is stored and given back.
    """

    @abstractmethod
    def send(self, event: events.Event) -> Decision | Receipt: ...

    def match(
        self,
        id: str,
        location: Any,
        *,
        needs: Sequence[str] = (),
        priority: float = 0,
        time: Any = None,
        data: Data | None = None,
    ) -> Decision:
        """Give a request a server that has every tag that it `needs`."""
        return cast(Decision, self.send(events.Request(id, location, needs, priority, time=time, data=data)))

    def add(
        self,
        id: str,
        location: Any,
        capacity: int = 1,
        tags: Sequence[str] = (),
        *,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Add one server."""
        return cast(Receipt, self.send(events.Add(id, location, capacity, tags, time=time, data=data)))

    def release(
        self, id: str, location: Any = None, *, time: Any = None, data: Data | None = None
    ) -> Receipt:
        """End a request. Its server is free again, at `location` if that is given."""
        return cast(Receipt, self.send(events.Release(id, location, time=time, data=data)))

    def retire(self, id: str, *, time: Any = None, data: Data | None = None) -> Receipt:
        """Take a server out for good. It finishes the requests that it has."""
        return cast(Receipt, self.send(events.Retire(id, time=time, data=data)))

    def move(self, id: str, location: Any, *, time: Any = None, data: Data | None = None) -> Receipt:
        """Report a server's new position."""
        return cast(Receipt, self.send(events.Move(id, location, time=time, data=data)))

    def pause(self, id: str, *, time: Any = None, data: Data | None = None) -> Receipt:
        """Give a server no more requests until it resumes."""
        return cast(Receipt, self.send(events.Pause(id, time=time, data=data)))

    def resume(
        self,
        id: str,
        location: Any = None,
        capacity: int | None = None,
        tags: Sequence[str] | None = None,
        *,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Bring a server back. What is left out stays as it was."""
        return cast(Receipt, self.send(events.Resume(id, location, capacity, tags, time=time, data=data)))

    def decline(self, id: str, server: str, *, time: Any = None, data: Data | None = None) -> Decision:
        """The server hands this request back. Returns the request's new decision."""
        return cast(Decision, self.send(events.Decline(id, server, time=time, data=data)))

    def tick(self, time: Any = None, *, data: Data | None = None) -> Receipt:
        """Let time pass. The waiting requests that this settles are under `decided`."""
        return cast(Receipt, self.send(events.Tick(time=time, data=data)))

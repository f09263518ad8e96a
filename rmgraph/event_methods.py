"""The methods of `Pool` that each send one event."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, cast

from rmgraph import events
from rmgraph.results import Decision, Receipt
from rmgraph.values import Data


class EventMethods(ABC):
    @abstractmethod
    def send(self, event: events.Event) -> Decision | Receipt: ...

    def match(
        self,
        id: str,
        location: Any,
        *,
        needs: Sequence[str] = (),
        priority: float = 0,
        pickup_at: Any = None,
        assign_to: str | None = None,
        to: Any = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Decision:
        """Give a request a server that has every tag that it `needs`, or the one that `assign_to` names."""
        request = events.Request(
            id,
            location,
            needs,
            priority,
            pickup_at=pickup_at,
            assign_to=assign_to,
            to=to,
            time=time,
            data=data,
        )
        return cast(Decision, self.send(request))

    def add(
        self,
        id: str,
        location: Any,
        capacity: int = 1,
        tags: Sequence[str] = (),
        *,
        bearing: float | None = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Add one server."""
        return cast(
            Receipt,
            self.send(events.Add(id, location, capacity, tags, bearing=bearing, time=time, data=data)),
        )

    def release(
        self,
        id: str,
        location: Any = None,
        *,
        server: str | None = None,
        outcome: str | None = None,
        if_server: str | None = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """End a request. Its server is free again, at `location` if that is given. `server` is the sender."""
        event = events.Release(
            id, location, server=server, outcome=outcome, if_server=if_server, time=time, data=data
        )
        return cast(Receipt, self.send(event))

    def retire(self, id: str, *, time: Any = None, data: Data | None = None) -> Receipt:
        """Take a server out for good. It finishes the requests that it has."""
        return cast(Receipt, self.send(events.Retire(id, time=time, data=data)))

    def move(
        self,
        id: str,
        location: Any,
        *,
        bearing: float | None = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Report a server's new position."""
        return cast(Receipt, self.send(events.Move(id, location, bearing=bearing, time=time, data=data)))

    def pause(
        self,
        id: str,
        *,
        by_operator: bool = False,
        until_moved: bool = False,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Give a server no more requests until it resumes."""
        event = events.Pause(id, by_operator=by_operator, until_moved=until_moved, time=time, data=data)
        return cast(Receipt, self.send(event))

    def resume(
        self,
        id: str,
        location: Any = None,
        capacity: int | None = None,
        tags: Sequence[str] | None = None,
        *,
        bearing: float | None = None,
        server_data: Data | None = None,
        by_operator: bool = False,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Bring a server back. What is left out stays as it was."""
        event = events.Resume(
            id,
            location,
            capacity,
            tags,
            bearing=bearing,
            server_data=server_data,
            by_operator=by_operator,
            time=time,
            data=data,
        )
        return cast(Receipt, self.send(event))

    def decline(
        self, id: str, server: str, *, time: Any = None, data: Data | None = None
    ) -> Decision | Receipt:
        """The server hands this request back. Returns its new decision, or a receipt that says `stale`."""
        return self.send(events.Decline(id, server, time=time, data=data))

    def accept(self, id: str, server: str, *, time: Any = None, data: Data | None = None) -> Receipt:
        """The server takes the offer of this request."""
        return cast(Receipt, self.send(events.Accept(id, server, time=time, data=data)))

    def arrive(
        self,
        id: str,
        server: str | None = None,
        *,
        by_operator: bool = False,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """This request's server has reached the pickup."""
        return cast(
            Receipt, self.send(events.Arrive(id, server, by_operator=by_operator, time=time, data=data))
        )

    def pickup(
        self,
        id: str,
        server: str | None = None,
        *,
        to: Any = None,
        by_operator: bool = False,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """This request is on board, and goes `to` this destination if that is given."""
        return cast(
            Receipt,
            self.send(events.Pickup(id, server, to=to, by_operator=by_operator, time=time, data=data)),
        )

    def assign(
        self,
        id: str,
        server: str,
        *,
        if_server: str | None = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Decision | Receipt:
        """Give an open request to this server. Returns its new decision, or a receipt that says `stale`."""
        return self.send(events.Assign(id, server, if_server=if_server, time=time, data=data))

    def amend(
        self,
        id: str,
        location: Any = None,
        needs: Sequence[str] | None = None,
        priority: float | None = None,
        *,
        pickup_at: Any = None,
        to: Any = None,
        assign_to: str | None = None,
        if_server: str | None = None,
        time: Any = None,
        data: Data | None = None,
    ) -> Decision | Receipt:
        """Change an open request. Returns how it stands now, or a receipt that says `stale`."""
        event = events.Amend(
            id,
            location,
            needs,
            priority,
            pickup_at=pickup_at,
            to=to,
            assign_to=assign_to,
            if_server=if_server,
            time=time,
            data=data,
        )
        return self.send(event)

    def heading(
        self,
        id: str,
        location: Any,
        eta: float,
        server: str | None = None,
        *,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """This request's server expects to come free at this location, in `eta` seconds."""
        return cast(Receipt, self.send(events.Heading(id, location, eta, server, time=time, data=data)))

    def block(
        self,
        id: str,
        location: Any,
        radius: float | None = None,
        *,
        until: Any = None,
        force: bool = False,
        time: Any = None,
        data: Data | None = None,
    ) -> Receipt:
        """Close the nearest street, or every street within the radius. `id` is a name of your choice."""
        event = events.Block(id, location, radius, until=until, force=force, time=time, data=data)
        return cast(Receipt, self.send(event))

    def unblock(self, id: str, *, time: Any = None, data: Data | None = None) -> Receipt:
        """Open the streets that this block has closed."""
        return cast(Receipt, self.send(events.Unblock(id, time=time, data=data)))

    def grace(self, *, time: Any = None, data: Data | None = None) -> Receipt:
        """After downtime, give every open offer, and every server that is not silent, its full time again."""
        return cast(Receipt, self.send(events.Grace(time=time, data=data)))

    def tick(self, time: Any = None, *, data: Data | None = None) -> Receipt:
        """Let time pass. The requests that this settles are under `decided`."""
        return cast(Receipt, self.send(events.Tick(time=time, data=data)))

    def rewind(self, time: Any = None, *, data: Data | None = None) -> Receipt:
        """Set the pool's clock back to this time, or to this computer's. It never goes forward."""
        return cast(Receipt, self.send(events.Rewind(time=time, data=data)))

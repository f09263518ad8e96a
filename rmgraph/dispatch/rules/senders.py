"""A server's right to an event that it has sent with its own token, as far as the pool's state decides that.

It is checked in the event's commit, so no other event can come between.
"""

from rmgraph import rights
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, ForbiddenError, InputError, VoidTokenError
from rmgraph.events import Event, EventWithId, Pause, Release, Resume
from rmgraph.model import stages, timeline
from rmgraph.model.stored_request import StoredRequest

# The stage at which a server may end a request in each way.
_ENDS_AT = {stages.COMPLETED: stages.ON_BOARD, stages.NO_SHOW: stages.AT_PICKUP}


def check(working: WorkingSet, event: Event, sender: str) -> None:
    assert isinstance(event, EventWithId)
    server = working.server(sender) if sender in working.rows else None
    if server is not None and server.retired is not None and not working.used(working.rows[sender]):
        raise rights.has_retired(sender)
    if event.subject == "request":
        request = working.requests.get(event.id)
        if request is None or not _has_held(sender, request):
            raise rights.never_held(sender)
        if isinstance(event, Release):
            _check_release(event, request, sender)
    elif isinstance(event, Pause | Resume) and server and server.paused and server.paused_by is None:
        raise ForbiddenError(
            f"An operator has paused server {sender!r}, and only an operator can change that."
        )


def _has_held(server: str, request: StoredRequest) -> bool:
    return request.server == server or server in timeline.former_holders(request)


def _check_release(event: Release, request: StoredRequest, sender: str) -> None:
    if request.server != sender:
        raise ForbiddenError(_lost(sender, request))
    outcome = event.outcome or stages.COMPLETED
    if not request.has_ended and request.stage != _ENDS_AT[outcome]:
        raise ForbiddenError(
            f"Request {request.id!r} is {request.stage}. A server's token can end it as {outcome} only when "
            f"it is {_ENDS_AT[outcome]}. To hand it back, send `decline`."
        )


def _lost(server: str, request: StoredRequest) -> str:
    return f"Server {server!r} has lost request {request.id!r}."


def as_told(working: WorkingSet, event: Event, refusal: InputError) -> InputError:
    """The refusal that the event's sender gets. It must not say what has become of a lost request."""
    if working.sender is None or isinstance(refusal, ForbiddenError | VoidTokenError):
        return refusal
    request = working.requests.get(getattr(event, "id", "")) if event.subject == "request" else None
    if request is None or request.server == working.sender:
        return refusal
    return ConflictError(_lost(working.sender, request))

"""When waiting requests are offered servers, and which. joint.py says who then gets whom."""

from collections.abc import Iterable, Sequence

import numpy as np

from rmgraph.dispatch.rules import assignments, deciding, eligibility, holding, joint, offers, waiting
from rmgraph.dispatch.rules.eligibility import Options
from rmgraph.dispatch.timers import Kind, Timer
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Ints
from rmgraph.model.tables import StoredRequest


def serve_waiting(working: WorkingSet, due: Sequence[Timer]) -> list[StoredRequest]:
    """Give servers to the waiting requests that can now have one. Returns those requests."""
    if working.header.settings.window is None:
        served = _at_once(working, due)
    elif any(timer.kind is Kind.WINDOW for timer in due):
        served = _at_the_window(working)
    else:
        return []
    working.queue.mark_checked()
    return served


def _at_once(working: WorkingSet, due: Sequence[Timer]) -> list[StoredRequest]:
    """Without a window, a server goes out as soon as it is free and within a request's reach."""
    queue = working.queue
    if queue.unchecked:
        return _serve(working, queue.all_in_order(), _free_rows(working)) + _offer_again(working)
    offered = _offered_rows(working)
    served = _serve(working, queue.all_in_order(), offered) if len(offered) else []
    if queue.fresh:
        served += _serve(working, _indices(working, queue.fresh), _free_rows(working))
    reaching = holding.reaching_further(working, due) if due else ()
    if len(reaching) and working.matcher.free:
        served += _serve(working, np.asarray(reaching), _free_rows(working))
    if len(offered) or queue.fresh:
        served += _offer_again(working)
    return served


def has_a_server_to_give(working: WorkingSet) -> bool:
    """Whether a server that has just come free suits a waiting request."""
    offered = _offered_rows(working)
    return len(offered) > 0 and joint.any_allowed(working, working.queue.all_in_order(), offered)


def _at_the_window(working: WorkingSet) -> list[StoredRequest]:
    """A window stays open until something can be decided."""
    if not (working.queue.unchecked or _can_decide(working)):
        return []
    served = _serve(working, working.queue.all_in_order(), _free_rows(working)) + _offer_again(working)
    if served:
        waiting.open_window(working, working.now)
        served += _serve(working, holding.due_before_next_round(working), _free_rows(working), let_go=True)
    return served


def _can_decide(working: WorkingSet) -> bool:
    """Every event asks this while the window is open, so it looks only at what may have changed."""
    queue = working.queue
    untried = np.array(list({*queue.held, *(queue.index_of[id] for id in queue.fresh)}), np.int64)
    if len(untried) and joint.any_allowed(working, untried, _free_rows(working)):
        return True
    if has_a_server_to_give(working):
        return True
    return any(Options(working, request).best() for request in _lapsed_beside_a_slot(working))


def _serve(working: WorkingSet, indices: Ints, rows: Ints, let_go: bool = False) -> list[StoredRequest]:
    """To `let_go` is to hold no request back."""
    served = []
    for index, choice in joint.assign(working, indices, rows, let_go):
        request = working.queue.requests[index]
        request.ruled_out = None
        if eligibility.is_restricted(working, request):
            request.ruled_out = Options(working, request).ruled_out(choice.cost)
        assignments.give(working, request, choice, "joint")
        served.append(_leave_served(working, request))
    return served


def _offer_again(working: WorkingSet) -> list[StoredRequest]:
    """After a round, a request that is left may go back to a server that has let it lapse."""
    served = []
    for request in _lapsed_beside_a_slot(working):
        best = deciding.find_best(working, request)
        if best.found is not None:
            deciding.give_best(working, request, best, "anew")
            served.append(_leave_served(working, request))
    return served


def _lapsed_beside_a_slot(working: WorkingSet) -> list[StoredRequest]:
    """The waiting requests that a server with a free slot has let lapse, the most urgent first."""
    free = working.state.servers["free"]
    found = [
        request
        for request in map(working.queue.requests.__getitem__, working.queue.lapsed)
        if any(id in working.rows and free[working.rows[id]] for id in request.lapsed_by)
    ]
    return sorted(found, key=lambda request: (-(request.priority or 0.0), request.seq))


def _leave_served(working: WorkingSet, request: StoredRequest) -> StoredRequest:
    waiting.leave(working, request, "assigned")
    offers.make(working, request)
    return request


def _indices(working: WorkingSet, ids: Iterable[str]) -> Ints:
    return working.queue.in_order(np.array([working.queue.index_of[id] for id in ids], np.int64))


def _free_rows(working: WorkingSet) -> Ints:
    return np.flatnonzero(working.state.servers["free"][: working.state.size] > 0)


def _offered_rows(working: WorkingSet) -> Ints:
    free = working.state.servers["free"]
    return np.array([row for row in working.queue.offered if free[row]], np.int64)

"""When waiting requests are offered servers, and which. joint.py says who then gets whom."""

from collections.abc import Sequence

import numpy as np

from rmgraph.dispatch.rules import assignments, eligibility, holding, joint, waiting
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
        return _serve(working, queue.all_in_order(), _free_rows(working))
    offered = _offered_rows(working)
    served = _serve(working, queue.all_in_order(), offered) if len(offered) else []
    reaching = holding.reaching_further(working, due) if due else ()
    if len(reaching) and working.matcher.free:
        served += _serve(working, np.asarray(reaching), _free_rows(working))
    return served


def _at_the_window(working: WorkingSet) -> list[StoredRequest]:
    """A window stays open until something can be decided."""
    if not (working.queue.unchecked or _can_decide(working)):
        return []
    served = _serve(working, working.queue.all_in_order(), _free_rows(working))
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
    offered = _offered_rows(working)
    return len(offered) > 0 and joint.any_allowed(working, queue.all_in_order(), offered)


def _serve(working: WorkingSet, indices: Ints, rows: Ints, let_go: bool = False) -> list[StoredRequest]:
    """To `let_go` is to hold no request back."""
    served = []
    for index, choice in joint.assign(working, indices, rows, let_go):
        request = working.queue.requests[index]
        request.ruled_out = None
        if eligibility.is_restricted(working, request):
            request.ruled_out = Options(working, request).ruled_out(choice.cost)
        assignments.give(working, request, choice, "joint")
        waiting.leave(working, request, "assigned")
        served.append(request)
    return served


def _free_rows(working: WorkingSet) -> Ints:
    return np.flatnonzero(working.state.servers["free"][: working.state.size] > 0)


def _offered_rows(working: WorkingSet) -> Ints:
    free = working.state.servers["free"]
    return np.array([row for row in working.queue.offered if free[row]], np.int64)

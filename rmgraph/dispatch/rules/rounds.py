"""When waiting requests are offered servers, and which. joint.py says who then gets whom."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from rmgraph.dispatch.rules import ahead, assignments, deciding, eligibility, holding, joint, offers, waiting
from rmgraph.dispatch.rules.eligibility import Options
from rmgraph.dispatch.timers import Kind, Timer
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Ints
from rmgraph.model.tables import StoredRequest


def serve_waiting(working: WorkingSet, due: Sequence[Timer]) -> list[StoredRequest]:
    """Give servers to the waiting requests that can now have one. Returns those requests."""
    if working.header.settings.window is None:
        served = _looking_ahead(working) if ahead.is_on(working) else []
        if len(working.queue) > len(working.queue.awaited):
            served += _at_once(working, due)
    elif any(timer.kind is Kind.WINDOW for timer in due):
        served = _at_the_window(working)
    else:
        return []
    working.queue.mark_checked()
    return served


def _looking_ahead(working: WorkingSet) -> list[StoredRequest]:
    """An awaited server goes out as soon as it is free. Any other news of one calls for a round."""
    queue = working.queue
    served = []
    is_due = queue.unchecked or ahead.is_round_due(working, working.now)
    for server in () if queue.unchecked else sorted(queue.changed):
        if not working.state.servers["free"][working.rows[server]]:
            is_due = is_due or not ahead.is_coming(working, server)
        elif request := _serve_first_awaiting(working, server):
            served.append(request)
        else:
            is_due = True
    # A server that no one awaits must not go to one of the others while it may suit those that await better.
    is_due = is_due or (0 < len(queue.awaited) < len(queue) and _has_a_server_to_give(working))
    if is_due and len(queue) and ahead.has_a_choice(working):
        served += _round_with_coming(working)
    return served


def _serve_first_awaiting(working: WorkingSet, server: str) -> StoredRequest | None:
    """It gets the best free server, which need not be the awaited one. None if a round must decide."""
    queue = working.queue
    awaiting = [queue.requests[index] for index, awaited in queue.awaited.items() if awaited == server]
    highest = queue.table["priority"][queue.table["waiting"]].max(initial=-math.inf)
    if len(awaiting) != 1 or (awaiting[0].priority or 0.0) < highest:
        return None
    (request,) = awaiting
    options = Options(working, request)
    found = options.best()
    if found is None:
        return None
    deciding.give_best(working, request, deciding.with_reasons(working, request, options, found), "awaited")
    return _leave_served(working, request)


def _round_with_coming(working: WorkingSet) -> list[StoredRequest]:
    """Decide anew which requests await a busy server, and serve the others."""
    indices, rows = ahead.plan(working, _free_rows(working))
    takes_turns = working.header.settings.take_turns is not None
    served = [] if takes_turns else _serve(working, indices, rows)
    served += _serve(working, working.queue.all_in_order(), _free_rows(working)) + _offer_again(working)
    ahead.keep_plan(working)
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


def is_coming_up(working: WorkingSet) -> bool:
    """Whether this event will end in a round that gives out a server which has just come free."""
    queue = working.queue
    if not working.totals.waiting:
        return False
    if queue.unchecked or _has_a_server_to_give(working):
        return True
    if any(working.servers[row].id in queue.lapsed for row in queue.offered):
        return True
    queue.offered.clear()  # so that many lapses at one event do not measure them again and again
    return False


def _has_a_server_to_give(working: WorkingSet) -> bool:
    """Whether a server that has just come free suits a waiting request that awaits no other."""
    offered = _offered_rows(working)
    return len(offered) > 0 and joint.any_allowed(
        working, _not_awaiting(working, working.queue.all_in_order()), offered
    )


def _at_the_window(working: WorkingSet) -> list[StoredRequest]:
    """A window stays open until something can be decided."""
    if ahead.has_a_choice(working):
        served = _round_with_coming(working)
        working.effects.looked_ahead |= bool(working.queue.awaited)
    elif working.queue.unchecked or _can_decide(working):
        served = _serve(working, working.queue.all_in_order(), _free_rows(working)) + _offer_again(working)
    else:
        return []
    if served or working.queue.awaited:
        waiting.open_window(working, working.now)
        served += _serve(working, holding.due_before_next_round(working), _free_rows(working), let_go=True)
    return served


def _can_decide(working: WorkingSet) -> bool:
    """Every event asks this while the window is open, so it looks only at what may have changed."""
    queue = working.queue
    untried = np.array(list({*queue.held, *(queue.index_of[id] for id in queue.fresh)}), np.int64)
    if len(untried) and joint.any_allowed(working, untried, _free_rows(working)):
        return True
    if _has_a_server_to_give(working):
        return True
    return any(Options(working, request).best() for request in _lapsed_beside_a_slot(working))


def _serve(working: WorkingSet, indices: Ints, rows: Ints, let_go: bool = False) -> list[StoredRequest]:
    """To `let_go` is to hold no request back. One that awaits a busy server is passed over."""
    served = []
    for index, choice in joint.assign(working, _not_awaiting(working, indices), rows, let_go):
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
    queue = working.queue
    free = working.state.servers["free"]
    with_a_slot = [id for id in queue.lapsed if id in working.rows and free.item(working.rows[id])]
    indices = {index for id in with_a_slot for index in queue.lapsed[id]} - queue.awaited.keys()
    found = [queue.requests[index] for index in indices]
    return sorted(found, key=lambda request: (-(request.priority or 0.0), request.seq))


def _leave_served(working: WorkingSet, request: StoredRequest) -> StoredRequest:
    waiting.leave(working, request, "assigned")
    offers.make(working, request)
    return request


def _not_awaiting(working: WorkingSet, indices: Ints) -> Ints:
    found: Ints = indices[~working.queue.table["awaits"][indices]] if working.queue.awaited else indices
    return found


def _indices(working: WorkingSet, ids: Iterable[str]) -> Ints:
    return working.queue.in_order(np.array([working.queue.index_of[id] for id in ids], np.int64))


def _free_rows(working: WorkingSet) -> Ints:
    return np.flatnonzero(working.state.servers["free"][: working.state.size] > 0)


def _offered_rows(working: WorkingSet) -> Ints:
    free = working.state.servers["free"]
    return np.array([row for row in working.queue.offered if free[row]], np.int64)

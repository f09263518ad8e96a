"""What the live page shows of a pool."""

from typing import Any

from rmgraph.pages.scene import Scene
from rmgraph.pages.words import amount, capital
from rmgraph.results import Assignment, ServerState
from rmgraph.views.overview import Overview


def view(now: Overview) -> dict[str, Any]:
    header = now.header
    unit = header.cost_unit or ""
    figures = {
        "Requests": header.totals.requests,
        "Assigned": header.totals.assigned,
        "Waiting": header.totals.waiting,
        "Not served": header.totals.unserved + header.totals.expired,
        "Free slots": header.totals.free,
    }
    mean = amount(
        header.totals.online_cost / header.totals.assigned if header.totals.assigned else None, unit
    )
    return {
        "uid": header.uid,
        "figures": {name: f"{count:,}" for name, count in figures.items()} | {"Mean pickup": mean},
        "latest": [{"id": row.request, "text": _outcome(row, unit)} for row in now.latest],
        "scene": _scene(now, unit),
    }


def _outcome(row: Assignment, unit: str) -> str:
    return (
        f"{row.request} is {row.status}"
        if row.server is None
        else f"{row.request} got {row.server}, {amount(row.cost, unit)}"
    )


def _scene(now: Overview, unit: str) -> dict[str, Any] | None:
    fresh = [row for row in now.latest if row.server_location is not None and not row.released]
    places = [thing.location for things in (now.servers, now.waiting, fresh) for thing in things]
    if not now.metric.dimensions or not places:
        return None
    scene = Scene(now.metric, places)
    pickups = scene.flat([row.location for row in fresh])
    waiting = [request.id for request in now.waiting]
    scene.add_roads()
    scene.add_lines("fresh", "Fresh assignment", scene.flat([row.server_location for row in fresh]), pickups)
    for state in ("retired", "away", "silent", "paused", "busy", "free"):
        _add_servers(scene, state, [server for server in now.servers if server.state == state], unit)
    scene.add_marks(
        "request",
        "Just assigned",
        pickups,
        lambda at: _outcome(fresh[at], unit),
        [row.request for row in fresh],
    )
    scene.add_marks(
        "waiting",
        "Waiting",
        scene.flat([r.location for r in now.waiting]),
        lambda at: f"{waiting[at]} is waiting",
        waiting,
    )
    return scene.data("Drag to move and scroll to zoom. Click a request to see why it was decided so.")


def _add_servers(scene: Scene, state: str, servers: list[ServerState], unit: str) -> None:
    def label(at: int) -> str:
        server = servers[at]
        price = f"price {amount(server.price, unit)}" if server.price else ""
        return "\n".join(filter(None, [f"{server.id} is {state}", ", ".join(server.tags), price]))

    scene.add_marks(state, capital(state), scene.flat([server.location for server in servers]), label)

"""The report's map: servers shaded by their duals, requests, assignments, and the costly regions."""

from typing import Any

import numpy as np

from rmgraph.analysis.replay.comparison import Detail
from rmgraph.analysis.report.excess import Region
from rmgraph.metrics import Floats
from rmgraph.pages.scene import Scene
from rmgraph.pages.words import amount, capital, with_unit


def draw_map(detail: Detail, regions: list[Region], unit: str) -> dict[str, Any] | None:
    """The map as data that figures.js draws, or None if there are no coordinates to draw."""
    scenario = detail.scenario
    run = detail.run
    if not scenario.metric.dimensions or not scenario.servers.ids:
        return None
    served = scenario.offered
    request_ids = scenario.requests.ids
    server_locations = [server.location for server in run.fleet] or list(scenario.servers.locations)
    scene = Scene(scenario.metric, [*server_locations, *scenario.requests.locations])
    servers = scene.flat(server_locations)
    requests = scene.flat(scenario.requests.locations)
    line_starts = servers[run.server] if run.stood is None else scene.flat(run.stood)
    if scenario.metric.dimensions == 1:
        # A line leaves the y axis free, so that shows the order of arrival.
        requests[:, 1] = np.arange(len(requests)) + 1
        line_starts[:, 1] = requests[:served, 1]
        taken, first_request = np.unique(run.server, return_index=True)
        servers[taken, 1] = first_request + 1

    def describe_assignment(request: int) -> str:
        server_id = scenario.servers.ids[run.server[request]]
        return f"{request_ids[request]}\ngot {server_id}, {amount(run.cost[request], unit)}"

    scene.add_roads()
    scene.add_lines("assignment", "Assignment", line_starts, requests[:served])
    scene.add_marks("request", "Requests", requests[:served], describe_assignment)
    scene.add_marks("unserved", "Unserved", requests[served:], lambda index: request_ids[served + index])
    states = np.array([server.state for server in run.fleet] or ["server"] * len(servers))
    for state in sorted(set(states.tolist())):
        _add_servers(scene, detail, state, servers, np.flatnonzero(states == state))
    for number, region in enumerate(regions, 1):
        scene.add_ring(str(number), requests[region.centre], requests[region.requests])
    shade_label = with_unit("Price" if run.priced else "Scarcity", unit)
    return scene.data(_caption(detail), f"{shade_label}: −dual / t")


def _caption(detail: Detail) -> str:
    caption = (
        "Each line joins a request to its server. Drag to move, scroll to zoom, and click the legend to "
        "hide a layer."
    )
    if detail.scenario.metric.dimensions == 1:
        caption += " A server is drawn beside its first request, or at 0 if it had none."
    if detail.scenario.changes:
        caption += " A server is drawn where it is now, and a line starts where it stood at the time."
    if detail.run.priced:
        caption += " Darker servers are scarcer: on a free one, the colour is its price."
    else:
        caption += " Darker servers are those that requests competed for."
    return caption


def _add_servers(scene: Scene, detail: Detail, state: str, points: Floats, rows: Any) -> None:
    """Add one layer for the servers in `rows`, which are all in this state."""
    ids = detail.scenario.servers.ids
    run = detail.run
    shades = None
    if state in ("server", "free", "busy"):
        shades = np.nan_to_num(-run.duals[rows] / run.t, posinf=0, neginf=0)
    name = "Servers" if state == "server" else capital(state)
    scene.add_marks(state, name, points[rows], lambda index: f"{ids[rows[index]]}\n{state}", shades=shades)

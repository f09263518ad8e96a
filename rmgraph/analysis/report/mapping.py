"""The report's map: servers shaded by their duals, requests, assignments, and the costly regions."""

from typing import Any

import numpy as np

from rmgraph.analysis.replay.comparison import Detail
from rmgraph.analysis.report.excess import Region
from rmgraph.metrics import Floats
from rmgraph.pages.scene import Scene
from rmgraph.pages.words import amount, capital


def draw(detail: Detail, regions: list[Region], unit: str) -> dict[str, Any] | None:
    """None where locations are names."""
    scenario, run, served = detail.scenario, detail.run, detail.scenario.offered
    if not scenario.metric.dimensions or not scenario.servers.ids:
        return None
    sites = [server.location for server in run.fleet] or list(scenario.servers.locations)
    scene, ids = Scene(scenario.metric, [*sites, *scenario.requests.locations]), scenario.requests.ids
    servers, requests = scene.flat(sites), scene.flat(scenario.requests.locations)
    stood = servers[run.server] if run.stood is None else scene.flat(run.stood)
    caption = (
        "Each line joins a request to its server. Drag to move, scroll to zoom, and click the legend to "
        "hide a layer."
    )
    if scenario.metric.dimensions == 1:
        requests[:, 1] = np.arange(len(requests)) + 1
        stood[:, 1] = requests[:served, 1]
        taken, first = np.unique(run.server, return_index=True)
        servers[taken, 1] = first + 1
        caption += " A server is drawn beside its first request, or at 0 if it had none."
    if scenario.changes:
        caption += " A server is drawn where it is now, and a line starts where it stood at the time."
    caption += (
        " Darker servers are scarcer: on a free one, the colour is its price."
        if run.priced
        else " Darker servers are those that requests competed for."
    )

    def got(at: int) -> str:
        return f"{ids[at]}\ngot {scenario.servers.ids[run.server[at]]}, {amount(run.cost[at], unit)}"

    scene.add_roads()
    scene.add_lines("assignment", "Assignment", stood, requests[:served])
    scene.add_marks("request", "Requests", requests[:served], got)
    scene.add_marks("unserved", "Unserved", requests[served:], lambda at: ids[served + at])
    states = np.array([server.state for server in run.fleet] or ["server"] * len(servers))
    for state in dict.fromkeys(sorted(states.tolist())):
        _add_servers(scene, detail, state, servers, np.flatnonzero(states == state))
    for number, region in enumerate(regions, 1):
        scene.add_ring(str(number), requests[region.centre], requests[region.requests])
    return scene.data(
        caption, f"{'Price' if run.priced else 'Scarcity'}{f' ({unit})' * bool(unit)}: −dual / t"
    )


def _add_servers(scene: Scene, detail: Detail, state: str, points: Floats, rows: Any) -> None:
    ids, run = detail.scenario.servers.ids, detail.run
    shades = (
        None
        if state in ("paused", "retired")
        else np.nan_to_num(-run.duals[rows] / run.t, posinf=0, neginf=0)
    )
    name = "Servers" if state == "server" else capital(state)
    scene.add_marks(state, name, points[rows], lambda at: f"{ids[rows[at]]}\n{state}", shades=shades)

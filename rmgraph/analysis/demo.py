"""A whole run on a generated city: ingest, forecast, match, audit, compare and report."""

import os

import numpy as np

from rmgraph.analysis.replay.compare import compare
from rmgraph.analysis.report import Report, report
from rmgraph.analysis.report.saving import check_target
from rmgraph.errors import ConflictError, NotFoundError
from rmgraph.metrics import Floats
from rmgraph.pool import Pool

_CABS = 150
_RIDERS = 130
_CENTRE = (59.92, 10.75)
_DEGREES_PER_KM = (1 / 111.3, 1 / 55.8)  # of latitude and of longitude, at the centre
# Each district's kilometres north and east of the centre, its spread, and its shares of cabs and of riders.
_DISTRICTS = np.array(
    [
        (0.0, 0.0, 0.8, 0.20, 0.34),
        (1.2, -3.4, 0.8, 0.25, 0.14),
        (1.6, 2.9, 0.7, 0.15, 0.24),
        (-1.4, 3.2, 0.7, 0.20, 0.12),
        (-1.3, -2.4, 0.7, 0.20, 0.16),
    ]
)


def city() -> tuple[dict[str, tuple[float, ...]], dict[str, tuple[float, ...]], Floats]:
    """The cabs, today's riders, and the riders of earlier days. They are the same on every run."""
    random = np.random.RandomState(0)  # unlike a Generator's, its stream is fixed across numpy's versions

    def places(count: int, shares: Floats) -> Floats:
        districts = _DISTRICTS[random.choice(len(shares), count, p=shares)]
        kilometres = districts[:, :2] + districts[:, 2:3] * random.normal(size=(count, 2))
        return np.round(kilometres * _DEGREES_PER_KM + _CENTRE, 5)

    def named(prefix: str, locations: Floats) -> dict[str, tuple[float, ...]]:
        return {f"{prefix}-{number}": tuple(at) for number, at in enumerate(locations.tolist(), 1)}

    cab_shares = _DISTRICTS[:, 3]
    rider_shares = _DISTRICTS[:, 4]
    cabs = places(_CABS, cab_shares)
    riders = places(_RIDERS, rider_shares)
    history = places(5 * _RIDERS, rider_shares)
    return named("cab", cabs), named("rider", riders), history


def demo(pool: Pool, output: str | os.PathLike[str] | None = None) -> Report:
    """Run the city in `pool` and report on it. A second run finds its decisions stored, and writes none.

    A pool that this function did not make is refused and left as it is.
    """
    if output is not None:
        check_target(output)
    cabs, riders, history = city()
    try:
        stored_cabs = pool.snapshot()[0].servers[:_CABS]
    except NotFoundError:
        pool.ingest(cabs, metric="geo")
    else:
        if {server.id: server.origin or server.location for server in stored_cabs} != cabs:
            raise ConflictError(
                f"Pool {pool.name!r} holds other data than the demo's. Choose another --pool."
            )
    status = pool.status()
    if not status.requests and status.prices != "forecast":
        pool.forecast(history, len(riders))
    pool.match_all(riders)
    return report(compare(pool, history=history), output, audit=pool.audit())

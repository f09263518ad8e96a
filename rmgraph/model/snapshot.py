"""All of a pool, in memory."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Costs, Roads, Speeds
from rmgraph.model import frame
from rmgraph.model.drives import Pages
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import Columns, StoredServer, records_of, table_of
from rmgraph.model.totals import Totals


@dataclass
class Snapshot:
    header: Header
    fleet: Columns  # the servers, in the order of their ingestion
    requests: list[StoredRequest] = field(default_factory=list)  # in the order of their arrival
    source: Roads | Costs | None = None
    history: Floats | None = None
    log: list[Entry] = field(default_factory=list)
    drives: Pages = field(default_factory=dict)
    speeds: Speeds | None = None

    @cached_property
    def servers(self) -> list[StoredServer]:
        return records_of(StoredServer, self.fleet)


def new_pool(
    name: str,
    metric: Metric,
    t: float,
    ids: list[str],
    locations: Any,
    capacities: list[int],
    **more: list[Any],
) -> Snapshot:
    """`more` are further columns of the servers, as they are stored."""
    uid = uuid.uuid4().hex
    points = metric.embed(locations, servers=True) if ids else np.zeros((0, metric.width))
    has_rare_fields = any(column.count(None) < len(column) for column in more.values())
    header = Header(
        name=name,
        uid=uid,
        metric=metric.name,
        dimensions=metric.dimensions,
        geographic=metric.geographic,
        triangle=bool(metric.triangle),
        t=t,
        unit=metric.unit,
        layout=frame.fit(metric, points, locations, uid),
        totals=Totals(servers=len(ids), free=sum(capacities), has_rare_server_fields=has_rare_fields),
    )
    fleet = table_of(
        StoredServer,
        id=ids,
        number=list(range(len(ids))),
        added=[0] * len(ids),
        location=locations,
        capacity=capacities,
        **more,
    )
    return Snapshot(header, fleet, source=metric.source)

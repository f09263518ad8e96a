"""How a caller says that costs are measured: by a formula's name, along a network, or from a table."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from rmgraph import metrics, readers
from rmgraph.errors import InputError
from rmgraph.intake.warnings import log
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs, PlanarRoads, Roads
from rmgraph.model.header import Header
from rmgraph.readers import ReadOptions, Shape
from rmgraph.readers.column_names import key
from rmgraph.readers.formats.files import File
from rmgraph.readers.formats.frames import is_a, is_frame
from rmgraph.readers.networks import weights
from rmgraph.readers.options import DEFAULTS, GEO, PLACE
from rmgraph.readers.table import Table
from rmgraph.results import axis_names

Space: TypeAlias = str | Roads | Costs | None

_UNITS = {"s": "seconds", "m": "metres", None: "a unit that its column does not name"}


def read(
    metric: Any,
    network: Any = None,
    weight: str | None = None,
    costs: Any = None,
    options: ReadOptions = DEFAULTS,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Space:
    """The one of the three that was given. `metric` may be a graph or a table too, but not a file."""
    on_globe = network is not None and isinstance(metric, str) and metric == "geo"
    if sum(given is not None for given in (None if on_globe else metric, network, costs)) > 1:
        raise InputError("Give only one of --metric, --network and --costs.")
    if isinstance(metric, Roads) or is_a(metric, "networkx.Graph"):
        network = metric
    elif isinstance(metric, Costs | list | tuple) or is_frame(metric) or hasattr(metric, "ndim"):
        costs = metric
    elif not isinstance(metric, str | None):
        raise InputError(
            f"The metric must be one of {', '.join(metrics.FORMULAS)}, a networkx graph, a table of costs, "
            f"or what read_network or read_costs returned; not {type(metric).__name__}."
        )
    if options.gaps is not None and costs is None:
        raise InputError("--gaps goes with --costs.")
    if options.directed is not None and (network is None or isinstance(network, Roads)):
        raise InputError("--directed and --undirected go with --network, or with read_network.")
    if options.profile is not None and (network is None or isinstance(network, Roads)):
        raise InputError("--profile goes with --network, or with read_network.")
    if options.snap is not None and network is None:
        raise InputError("--snap goes with --network.")
    if costs is not None:
        options = replace(options, columns=weights.chosen_columns(options.columns, weight))
        return costs if isinstance(costs, Costs) else readers.read_costs(costs, options)
    if network is None:
        return metric and metrics.formula(metric, 2 if metric == "geo" else 1).name
    if isinstance(network, Roads):
        from rmgraph.readers.networks.network import snapping_to

        roads = snapping_to(network, options.snap)
    else:
        roads = readers.read_network(network, weight, options, progress=progress)
    if on_globe and shape(roads := suited(roads, lambda view: view == GEO)) != GEO:
        raise InputError("Give only one of --metric and --network: this network's nodes have no latitudes.")
    return roads


def split(options: ReadOptions, has_source: bool) -> tuple[ReadOptions, ReadOptions]:
    """The options for the file of servers, and those for the network or the table beside it."""
    theirs = {
        role: name for role, name in options.columns.items() if has_source and key(role) in weights.ROLES
    }
    own = {role: name for role, name in options.columns.items() if role not in theirs}
    shared = {
        name: getattr(options, name)
        for name in ("encoding", "decimal", "gaps", "directed", "profile", "snap")
    }
    return replace(options, columns=own), ReadOptions(theirs, **shared)


def shape(space: Space) -> Shape | None:
    """The kind of location that it takes, if it settles that."""
    if isinstance(space, Roads) and space.locations is not None:
        return GEO if space.geo else Shape("coordinates", 2)
    if isinstance(space, Roads | Costs):
        return PLACE
    return {None: None, "geo": GEO, "line": Shape("coordinates", 1)}.get(space, Shape("coordinates"))


def usual_formula(shape: Shape) -> str:
    """The metric of a file's coordinates where the caller names none."""
    return "geo" if shape.kind == "geo" else "euclidean"


def shape_of(space: Header | Metric) -> Shape:
    if not space.dimensions:
        return PLACE
    return Shape("geo" if space.geographic else "coordinates", space.dimensions)


def suited(roads: Roads, fits: Callable[[Shape | None], bool]) -> Roads:
    """A network's nodes are found by their own coordinates, in degrees, or by name: the first that fits."""
    bare = Roads(
        roads.nodes,
        roads.tails,
        roads.heads,
        roads.lengths,
        unit=roads.unit,
        metres=roads.metres,
        reading=roads.reading,
    )
    in_degrees = []
    if isinstance(roads, PlanarRoads):
        in_degrees.append(replace(bare, locations=roads.degrees, geo=True, snap=roads.snap))
    return next((view for view in (roads, *in_degrees, bare) if fits(shape(view))), roads)


def suited_to(space: Space, servers: Table, options: ReadOptions) -> Space:
    if not isinstance(space, Roads):
        return space
    # A geometry with its own system need not share the network's, but both can be put on the globe.
    if isinstance(space, PlanarRoads) and servers.geometry and (servers.crs or servers.document):
        return suited(space, lambda view: view == GEO)
    return suited(space, lambda shape: readers.names_a_location(servers, shape, options))


def read_next_map(
    network: Any,
    weight: str | None,
    options: ReadOptions,
    header: Header,
    before: Roads,
    progress: Callable[[int, int], None],
) -> Roads:
    """A map that is to replace the pool's. It is read as that one was, unless the caller says otherwise."""
    if not isinstance(network, Roads):
        network, is_extract = _opened(network)
        if is_extract == (before.credit is not None):
            earlier = before.reading or {"weight": "length" if is_extract and before.unit == "m" else None}
            weight = weight or earlier.get("weight")
            options = replace(
                options,
                columns=options.columns or earlier.get("columns", {}),
                profile=options.profile or earlier.get("profile"),
                directed=earlier.get("directed") if options.directed is None else options.directed,
            )
            if is_extract and before.reading is None and options.profile is None:
                log.warning("The pool has no record of its --profile, so the new map is read for a car.")
    roads = read(None, network, weight, None, options, progress)
    assert isinstance(roads, Roads)
    roads = suited(roads, lambda view: view == shape_of(header))
    if shape(roads) != shape_of(header):
        raise InputError(
            f"The new map must have places as pool {header.name!r} has them: "
            f"{', '.join(axis_names(header.dimensions, header.geographic))}."
        )
    # Earlier releases kept no unit, and read only lengths unless they were told otherwise.
    was_unrecorded = before.reading is None and header.unit is None and roads.unit == "m"
    if roads.unit != header.unit and not was_unrecorded:
        new, old = (_UNITS[unit] for unit in (roads.unit, header.unit))
        raise InputError(
            f"The costs of the new map are in {new}, and those of pool {header.name!r} in {old}. "
            "The unit must stay the same, so pass another --weight."
        )
    is_same_kind = (roads.credit is None) == (before.credit is None)
    return replace(roads, snap=before.snap) if options.snap is None and is_same_kind else roads


def _opened(network: Any) -> tuple[Any, bool]:
    """A file can be opened only once, as it may be a pipe. Says too whether it is OpenStreetMap."""
    from rmgraph.readers.networks.osm.extract import is_extract

    if not readers.is_path(network):
        return network, False
    file = File(network)
    return file, is_extract(file)

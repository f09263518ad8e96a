"""Reads the ways of an extract that a profile may use, with pyosmium."""

import re
import tempfile
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError, importing_extra
from rmgraph.metrics import Floats, Ints
from rmgraph.readers.formats.files import File
from rmgraph.readers.networks.osm import exports, tags
from rmgraph.readers.networks.osm.profiles import Profile

_PBF_START = re.compile(rb"\0\0..\n\tOSMHeader", re.DOTALL)
_XML_START = re.compile(
    rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*+"
    rb"(?:<\?.*?\?>\s*+|<!--.*?-->\s*+|<!DOCTYPE[^>]*+>\s*+)*+<osm[\s>/]",
    re.DOTALL,
)
_UNITS_PER_DEGREE = 10**7
_WAYS_PER_REPORT = 1_000


class Ways(NamedTuple):
    """The nodes of all ways, one way after another. A node is listed each time that a way passes it."""

    ids: Ints
    locations: Floats  # NaN for a node that the extract lacks
    ways: Ints  # the number of the way that passes it
    speeds: Floats  # of each way, forward and backward. Both are 0 if it is private
    stops: NDArray[np.uint8]  # the `Stop` of each way
    names: NDArray[np.int32]  # of each way, as a place in `street_names`
    barriers: Ints  # the ids of the nodes that cannot be passed
    gates: Ints  # of those that take time to open
    signals: Ints
    street_names: list[str]

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return np.asarray(self.speeds.any(axis=1))

    def only_open(self) -> "Ways":
        kept = self.is_open[self.ways]
        return self._replace(ids=self.ids[kept], locations=self.locations[kept], ways=self.ways[kept])

    def segments(self) -> Ints:
        """The places in `ids` at which a straight line leads on to the next node, and both are known."""
        is_known = ~np.isnan(self.locations[:, 0])
        leads_on = (self.ways[:-1] == self.ways[1:]) & (self.ids[:-1] != self.ids[1:])
        return np.flatnonzero(leads_on & is_known[:-1] & is_known[1:])


def is_extract(file: File) -> bool:
    text = file.head.replace(b"\0", b"")  # without its zeros, UTF-16 reads as ASCII
    return bool(_PBF_START.match(file.head) or _XML_START.match(text))


def read_ways(file: File, profile: Profile, obeys_oneway: bool, progress: Callable[[int, int], None]) -> Ways:
    with importing_extra("osm", f"{file.name} is an OpenStreetMap extract, which"):
        import osmium
    with _on_disk(file) as path:
        try:
            plain = path if path.suffix == ".pbf" else exports.plain_xml(file.name, path)
            return _Reader(file.name, plain, profile).read(obeys_oneway, progress)
        except InputError:  # It is a ValueError too, and must not be caught below.
            raise
        except OSError as error:
            raise _cannot_copy(file, path, error) from None
        except _TooLarge:
            raise _too_large(
                file, f"has more than {limits.STREET_POINTS:,} points along its streets"
            ) from None
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(f"{file.name} is cut short or damaged ({error}). Fetch it again.") from None


class _TooLarge(Exception):
    """The streets have more points than the limit."""


def _too_large(file: File, fault: str) -> InputError:
    return InputError(
        f"{file.name} {fault}, which is the limit. Cut out your city, as with `osmium extract`."
    )


def _cannot_copy(file: File, path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot copy {file.name} to {path.parent.parent}: {error.strerror}.")


@contextmanager
def _on_disk(file: File) -> Iterator[Path]:
    """A plain copy, named for its format. It is read more than once, and may have been packed or a pipe."""
    is_pbf = _PBF_START.match(file.head)
    most = limits.PBF_BYTES if is_pbf else limits.UNPACKED_BYTES
    too_large = _too_large(file, f"holds more than {most:,} bytes")
    if file.size > most:
        raise too_large
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "extract.osm.pbf" if is_pbf else "extract.osm")
        try:
            with path.open("wb") as copy:
                for chunk in file.chunks():
                    copy.write(chunk)
                    if copy.tell() > most:
                        raise too_large
        except OSError as error:
            raise _cannot_copy(file, path, error) from None
        yield path


class _Reader:
    """The nodes are read in a pass of their own, as Overpass writes them after the ways."""

    def __init__(self, name: str, path: Path, profile: Profile) -> None:
        import osmium

        self._name = name
        self._path = path
        self._profile = profile
        self._index = osmium.index.create_map("flex_mem")  # it must outlive the handler
        self._locations = osmium.NodeLocationsForWays(self._index)
        self._locations.ignore_errors()

    def read(self, obeys_oneway: bool, progress: Callable[[int, int], None]) -> Ways:
        total = self._count_highways()
        barriers, gates, signals = self._read_nodes()
        numbers = array("q")  # the id, y and x of each node
        sizes = []
        speeds = array("d")
        stops = array("B")
        names = array("i")
        street_names = {"": 0}
        for count, way in enumerate(self._highways().with_filter(self._locations)):
            if count % _WAYS_PER_REPORT == 0:
                progress(count, total)
            allowed = tags.speeds_on(way.tags, self._profile, obeys_oneway=obeys_oneway)
            if way.deleted or (allowed == tags.CLOSED and not tags.is_private(way.tags, self._profile)):
                continue
            for node in way.nodes:
                location = node.location
                numbers.extend((node.ref, location.y, location.x))
            sizes.append(len(way.nodes))
            speeds.extend(allowed)
            stops.append(tags.stop_on(way.tags, self._profile))
            name = way.tags.get("name") or way.tags.get("ref", "")
            names.append(street_names.setdefault(name, len(street_names)))
            if len(numbers) > 3 * limits.STREET_POINTS:
                raise _TooLarge
        nodes = np.array(numbers, np.int64).reshape(-1, 3)
        self._locate_new_nodes(nodes)
        locations = nodes[:, 1:] / _UNITS_PER_DEGREE
        locations[(np.abs(locations) > (90, 180)).any(axis=1)] = np.nan
        ways = np.repeat(np.arange(len(sizes)), sizes)
        by_way = np.reshape(speeds, (-1, 2)), np.array(stops, np.uint8), np.array(names, np.int32)
        return Ways(
            nodes[:, 0].copy(), locations, ways, *by_way, barriers, gates, signals, list(street_names)
        )

    def _count_highways(self) -> int:
        """A history is refused. Extracts of different days that were merged do not say that they are one."""
        if self._highways().header.has_multiple_object_versions:
            raise exports.history_error(self._name, "its header says so")
        count = 0
        latest_id = latest_version = None
        for way in self._highways():
            if way.id == latest_id and way.version and latest_version not in (0, way.version):
                raise exports.history_error(self._name, f"way {way.id} is there in several versions")
            latest_id, latest_version = way.id, way.version
            count += 1
        return count

    def _highways(self) -> Any:
        import osmium

        return osmium.FileProcessor(self._path, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway")
        )

    def _nodes(self) -> Any:
        import osmium

        return osmium.FileProcessor(self._path, osmium.osm.NODE)

    def _read_nodes(self) -> tuple[Ints, Ints, Ints]:
        """Note where all nodes are, and return the barriers, the gates and the signals."""
        from osmium.filter import KeyFilter

        barriers = []
        gates = []
        signals = []
        may_matter = KeyFilter("barrier", "highway", *self._profile.access_keys)
        for node in self._nodes().with_filter(self._locations).with_filter(may_matter):
            if tags.blocks(node.tags, self._profile):
                barriers.append(node.id)
            elif tags.is_slow_gate(node.tags, self._profile):
                gates.append(node.id)
            if node.tags.get("highway") == "traffic_signals":
                signals.append(node.id)
        return np.array(barriers, np.int64), np.array(gates, np.int64), np.array(signals, np.int64)

    def _locate_new_nodes(self, nodes: Ints) -> None:
        """An editor gives negative ids to the nodes that it has not uploaded, and the index skips those."""
        rows = np.flatnonzero(nodes[:, 0] < 0)
        if len(rows):
            new = {node.id: (node.location.y, node.location.x) for node in self._nodes() if node.id < 0}
            for row in rows.tolist():
                nodes[row, 1:] = new.get(nodes.item(row, 0), nodes[row, 1:])

"""The flat map on which a store indexes a pool's servers.

A *spot* is a point seen from above: projected on the plane in which the first servers spread most, scaled
to about a thousand units, and shifted to a tile of its own. A projection never lengthens a distance, so a
square around a spot holds every server within reach, under any formula metric and at any scale. An index
on the locations themselves would not do: Neo4j's resolves neither a unit cube nor UTM coordinates, and
mixes the pools of one city.

A frame is twelve numbers: the origin (3), the two scaled axes (3 each), the tile (2) and the scale.
"""

import zlib

import numpy as np

from rmgraph.metrics import Floats, Metric

_HALF_TILE = 500.0
_LEAST_GEO_EXTENT = 20_000.0


def fit(metric: Metric, points: Floats, uid: str) -> list[float]:
    sample = points[:: 1 + len(points) // 4_096, :3]
    origin = np.median(sample, axis=0)
    offsets = sample - origin
    extent = float(np.quantile(np.linalg.norm(offsets, axis=1), 0.9))
    if metric.name == "geo":
        up = sample[0] / np.linalg.norm(sample[0])
        axes, extent = np.linalg.svd(up[None])[2][1:], max(extent, _LEAST_GEO_EXTENT)
    elif metric.dimensions > 2 and extent > 1e-100:
        unit = offsets / np.abs(offsets).max()
        axes = np.linalg.eigh(unit.T @ unit)[1].T[:0:-1]
    else:
        axes = np.eye(3)[:2]
    scale = _HALF_TILE / (extent if extent > 1e-100 else _HALF_TILE)
    # Neo4j's index is finest within a million units of 0.
    tile = [2_000.0 * (part % 900 - 450) for part in divmod(zlib.crc32(uid.encode()), 900)]
    return [*origin.tolist(), *(scale * axes).ravel().tolist(), *tile, scale]


def spots(frame: list[float], points: Floats) -> Floats:
    numbers = np.array(frame)
    flat: Floats = (points[..., :3] - numbers[:3]) @ numbers[3:9].reshape(2, 3).T + numbers[9:11]
    return flat


def spot(frame: list[float], point: Floats) -> tuple[float, float]:
    x, y = spots(frame, point).tolist()
    return x, y


def box(frame: list[float], point: Floats, radius: float) -> dict[str, float]:
    """A square that holds the spot of every point within `radius` of this one."""
    x, y = spot(frame, point)
    half = frame[11] * (radius + 1e-12 * (radius + float(np.abs(point[:3] - frame[:3]).max()))) + 1e-6
    return {"west": x - half, "south": y - half, "east": x + half, "north": y + half}

"""A binary min-heap of (key, tag) in two arrays. The caller keeps its size."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph.compiling.jit import inline

Keys: TypeAlias = NDArray[np.float64]
Tags: TypeAlias = NDArray[np.int64]


@inline
def _before(key: float, tag: int, other_key: float, other_tag: int) -> bool:
    return (key < other_key) | ((key == other_key) & (tag < other_tag))


@inline
def push(keys: Keys, tags: Tags, size: int, key: float, tag: int) -> None:
    """Add to a heap that held `size` entries."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if not _before(key, tag, keys[parent], tags[parent]):
            break
        keys[hole], tags[hole] = keys[parent], tags[parent]
        hole = parent
    keys[hole], tags[hole] = key, tag


@inline
def drop_least(keys: Keys, tags: Tags, size: int) -> None:
    """Remove entry 0 from a heap that held `size` entries."""
    last = size - 1
    hole = 0
    child = 1
    # Sink the hole to a leaf and let the last entry rise from there: this needs no branch on the keys.
    while child < last:
        child += _before(keys[child + 1], tags[child + 1], keys[child], tags[child])
        if child == last:
            break
        keys[hole], tags[hole] = keys[child], tags[child]
        hole = child
        child = 2 * hole + 1
    push(keys, tags, hole, keys[last], tags[last])

"""A number for each node's id. Unlike its place in a network's arrays, that is the same on every map."""

import hashlib
from collections.abc import Sequence

import numpy as np

from rmgraph.metrics.base import Ints

_MOST_DIGITS = 18  # so many fit into 64 bits
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # times 2⁶⁴, which spreads neighbouring numbers far apart


def node_keys(ids: Sequence[str]) -> Ints:
    """An id that is a whole number is its own key, as in OpenStreetMap. Any other is hashed."""
    return np.fromiter(map(_key, ids), np.int64, len(ids))


def _key(id: str) -> int:
    digits = id.removeprefix("-")
    if digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS and str(int(id)) == id:
        return int(id)
    digest = hashlib.blake2b(id.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


def pair_keys(tails: Ints, heads: Ints) -> Ints:
    """A key for the way from each of these nodes to another, given their own keys."""
    keys: Ints = (tails.astype(np.uint64) * _GOLDEN_RATIO + heads.astype(np.uint64)).view(np.int64)
    return keys

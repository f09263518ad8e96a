"""Rounding that makes the search's sums exact.

The search counts costs cut to 38 significant bits (11 digits). That leaves a float 15 spare bits, so
sums and differences of such costs carry no rounding error unless their sizes differ by a factor of
thousands. Equal paths then compare equal, and the tie rule decides between them, not noise. Past that
range both engines round alike and clamp a slack at zero. Reported costs are not cut.

These functions take floats or arrays, and the compiled engine compiles them as they are.
"""

from typing import TypeVar

from rmgraph.metrics.base import Floats

Number = TypeVar("Number", float, Floats)

# Adding and taking away this much rounds metres to 15 nm, the noise of a latitude held in a float.
GEO_GRAIN = 2.0**26


def tick(cost: Number, grain: float) -> Number:
    """A finite cost as the search counts it. This is Veltkamp's splitting."""
    cost = (cost + grain) - grain
    spread = cost * (2.0**15 + 1)
    return spread - (spread - cost)


def t_tick(cost: Number, t: float, grain: float) -> Number:
    """t times `tick(cost)`, cut to 42 bits: exact for a t such as 3 or 1.5, and summable for any."""
    scaled = t * tick(cost, grain)
    spread = scaled * (2.0**11 + 1)
    return spread - (spread - scaled)

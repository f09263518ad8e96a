"""The compiled engine: the same search as the networkx engine's, in numba. Import it only to use it."""

from rmgraph.compiling import jit
from rmgraph.matching import state
from rmgraph.metrics import coordinates, ticks

jit.share(ticks.tick, ticks.t_tick, coordinates.short_arc, coordinates.arc, state.link, state.unlink)

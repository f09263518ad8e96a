"""Online matching of requests to servers with the RM algorithm. `connect` and `simulate` are the ways in.

The names in `__all__` are the public API. Each is imported on first use, so the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmgraph.analysis.replay.compare import compare as compare
    from rmgraph.analysis.replay.compare_trips import compare_trips as compare_trips
    from rmgraph.analysis.report import report as report
    from rmgraph.analysis.simulate import simulate as simulate
    from rmgraph.analysis.theory.adversary import adversary as adversary
    from rmgraph.analysis.theory.adversary import line_trap as line_trap
    from rmgraph.analysis.theory.mu import mu as mu
    from rmgraph.errors import ConflictError as ConflictError
    from rmgraph.errors import InputError as InputError
    from rmgraph.errors import NotFoundError as NotFoundError
    from rmgraph.errors import RmgraphError as RmgraphError
    from rmgraph.errors import StoreError as StoreError
    from rmgraph.events import Accept as Accept
    from rmgraph.events import Add as Add
    from rmgraph.events import Amend as Amend
    from rmgraph.events import Arrive as Arrive
    from rmgraph.events import Assign as Assign
    from rmgraph.events import Block as Block
    from rmgraph.events import Decline as Decline
    from rmgraph.events import Grace as Grace
    from rmgraph.events import Heading as Heading
    from rmgraph.events import Move as Move
    from rmgraph.events import Pause as Pause
    from rmgraph.events import Pickup as Pickup
    from rmgraph.events import Release as Release
    from rmgraph.events import Request as Request
    from rmgraph.events import Resume as Resume
    from rmgraph.events import Retire as Retire
    from rmgraph.events import Rewind as Rewind
    from rmgraph.events import Tick as Tick
    from rmgraph.events import Unblock as Unblock
    from rmgraph.pool import Pool as Pool
    from rmgraph.pool import connect as connect
    from rmgraph.readers import ReadOptions as ReadOptions
    from rmgraph.readers import read_costs as read_costs
    from rmgraph.readers import read_network as read_network
    from rmgraph.results import Decision as Decision
    from rmgraph.results import Receipt as Receipt

_MODULES = {
    "analysis.theory.adversary": ("adversary", "line_trap"),
    "analysis.replay.compare": ("compare",),
    "analysis.replay.compare_trips": ("compare_trips",),
    "analysis.theory.mu": ("mu",),
    "analysis.report": ("report",),
    "errors": ("ConflictError", "InputError", "NotFoundError", "RmgraphError", "StoreError"),
    "events": (
        *("Accept", "Add", "Amend", "Arrive", "Assign", "Block", "Decline", "Grace", "Heading", "Move"),
        *("Pause", "Pickup", "Release", "Request", "Resume", "Retire", "Rewind", "Tick", "Unblock"),
    ),
    "analysis.simulate": ("simulate",),
    "pool": ("Pool", "connect"),
    "readers": ("ReadOptions", "read_costs", "read_network"),
    "results": ("Decision", "Receipt"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rmgraph' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"rmgraph.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__

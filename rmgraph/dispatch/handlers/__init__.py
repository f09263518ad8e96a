"""What each kind of event does. Importing a module here registers its handlers."""

from rmgraph.dispatch.handlers import control_room, drivers, operations, requests, servers, streets
from rmgraph.dispatch.handlers.registry import HANDLERS

__all__ = ["HANDLERS", "control_room", "drivers", "operations", "requests", "servers", "streets"]

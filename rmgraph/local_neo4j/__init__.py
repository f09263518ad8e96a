"""A Neo4j Community server on this machine's loopback address, without Docker."""

from rmgraph.local_neo4j.errors import UnavailableError
from rmgraph.local_neo4j.lifecycle import Instance, Status, down, status, up

__all__ = ["Instance", "Status", "UnavailableError", "down", "status", "up"]

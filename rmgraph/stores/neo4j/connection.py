"""One session with Neo4j: its transactions, its time limits, and the driver's errors turned into ours."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import neo4j
from neo4j import exceptions

from rmgraph.errors import InputError, StoreError
from rmgraph.stores.base import Interrupted, Stale, patience
from rmgraph.stores.neo4j.statements import statement

_CONNECT_SECONDS = 10.0
_LONG = 60  # reading or indexing a whole pool may take this many times the patience

# Without a handler, the driver's own account of a failure would be printed before ours.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Connection:
    """All work goes through one session, so its bookmarks let every read see the writes before it. On a
    cluster that session is routed to the leader, and after a failure to whichever member then leads.
    """

    def __init__(self, uri: str, username: str, password: str | None, database: str | None) -> None:
        if "@" in uri or "password" in uri.partition("?")[2].lower():
            raise InputError("Leave the login out of the store's URI: set NEO4J_USERNAME and NEO4J_PASSWORD.")
        self.uri, self._username, self._database = uri, username, database
        self._has_password = password is not None
        self._patience = patience()
        wait = min(_CONNECT_SECONDS, self._patience)
        try:
            self._driver = neo4j.GraphDatabase.driver(
                uri,
                auth=None if password is None else (username, password),
                connection_timeout=wait,
                connection_acquisition_timeout=1.5 * wait,
                connection_write_timeout=self._patience,
                liveness_check_timeout=30,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
        except (exceptions.DriverError, ValueError) as error:
            raise InputError(f"{uri} is not a usable Neo4j URI: {error}") from None
        self._session: neo4j.Session | None = None
        self._bookmarks: neo4j.Bookmarks | None = None
        self._transaction: neo4j.Transaction | None = None
        self._reached = False

    def run(self, name: str, /, *, long: bool = False, **parameters: Any) -> list[neo4j.Record]:
        """Run a statement in the open transaction, or else in one of its own."""
        with self._errors():
            text: Any = statement(name)
            if self._transaction is not None:
                return list(self._transaction.run(text, parameters))
            return list(self._open().run(neo4j.Query(text, timeout=self._limit(long)), parameters))

    def begin(self, *, long: bool = False) -> None:
        if self._transaction is None:
            with self._errors():
                self._transaction = self._open().begin_transaction(timeout=self._limit(long))

    def commit(self) -> None:
        if self._transaction is not None:
            with self._errors():
                self._transaction.commit()
                self._transaction = None

    def rollback(self) -> None:
        if self._transaction is not None:
            with suppress(StoreError), self._errors():  # a lost connection rolls back by itself
                self._transaction.close()
                self._transaction = None

    def close(self) -> None:
        self._discard()
        self._driver.close()

    def _limit(self, long: bool) -> float:
        """Neo4j ends a transaction after this long, be it waiting for a lock or holding one."""
        return self._patience * (_LONG if long else 1)

    def _open(self) -> neo4j.Session:
        if self._session is None:
            self._session = self._driver.session(
                database=self._database, bookmarks=self._bookmarks, fetch_size=-1
            )
        return self._session

    def _discard(self) -> None:
        session, self._session, self._transaction = self._session, None, None
        if session is not None:
            # After a Ctrl-C or a broken socket the driver can fail in any way here, and nothing is at stake.
            with suppress(Exception):
                session.close()
                self._bookmarks = session.last_bookmarks()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Neo4jError, exceptions.DriverError, OSError, ValueError) as error:
            self._discard()
            raise self._translated(error) from error
        except BaseException:
            self._discard()
            raise
        self._reached = True

    def _translated(self, error: Exception) -> Exception:
        where = f"Neo4j at {self.uri}"
        code = (error.code or "") if isinstance(error, exceptions.Neo4jError) else ""
        detail = str(getattr(error, "message", None) or error).strip().partition("\n")[0].rstrip(".:")
        if isinstance(error, exceptions.ConstraintError) or code.endswith("EntityNotFound"):
            return Stale()
        if isinstance(error, exceptions.AuthError) or code.endswith("AuthenticationRateLimit"):
            cause = "wrong username or password" if self._has_password else "no password was given"
            return StoreError(
                f"{where} refused the login of {self._username!r}: {cause}. Set NEO4J_USERNAME and NEO4J_PASSWORD."
            )
        if code.endswith("DatabaseNotFound"):
            return StoreError(f"{where} has no database {self._database or 'neo4j'!r}. Check NEO4J_DATABASE.")
        if "TimedOut" in code or code.endswith(("LockClientStopped", "LockAcquisitionTimeout")):
            return StoreError(
                f"{where} ended a transaction at its time limit; another client may hold the pool's lock. "
                "Try again, or raise RMGRAPH_TIMEOUT."
            )
        if "Memory" in code:
            return StoreError(
                f"{where} ran out of memory for one transaction. Send less at once, or add heap."
            )
        if isinstance(error, exceptions.Neo4jError) and not error.is_retryable():
            return StoreError(f"{where} refused: {detail}.")
        if self._reached or code:
            return Interrupted(f"Lost the connection to {where}: {detail}.")
        return StoreError(
            f"Cannot reach {where}: {detail}. Is it running? `rmgraph neo4j up` starts a local one."
        )

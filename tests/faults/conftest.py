import faulthandler
from contextlib import closing, suppress

import pytest

import rmgraph
from rmgraph import local_neo4j
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT, LONG
from tests.faults.proxy import Proxy
from tests.neo4j_server import skip_unless_required


@pytest.fixture(autouse=True)
def no_hang(monkeypatch):
    """A wait without end is what these tests look for, so it must end the run and not hold it."""
    monkeypatch.delenv("RMGRAPH_TIMEOUT", raising=False)
    faulthandler.dump_traceback_later(3_600 if LONG else 900, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(scope="session")
def own_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("neo4j")
    yield folder
    local_neo4j.down(folder)


@pytest.fixture
def server(own_folder, monkeypatch):
    """A Neo4j that no other worker uses."""
    try:
        instance = local_neo4j.up(own_folder)
    except local_neo4j.UnavailableError as error:
        skip_unless_required(str(error))
    monkeypatch.setenv("NEO4J_PASSWORD", instance.password)
    return instance


@pytest.fixture
def direct(neo4j_uri, pool_name):
    """The test's pool on Neo4j, with nothing in between."""
    with rmgraph.connect(neo4j_uri, pool_name) as pool:
        yield pool
        with suppress(rmgraph.NotFoundError):
            pool.drop()


@pytest.fixture
def proxy(neo4j_uri, direct):
    with closing(Proxy(neo4j_uri)) as proxy:
        yield proxy


@pytest.fixture
def await_waiter(cypher, pool_name):
    """Returns once a transaction waits for the lock of the test's pool."""
    blocked = """SHOW TRANSACTIONS YIELD status, parameters
        WHERE status STARTS WITH 'Blocked' AND parameters.pool = $name RETURN status"""

    def wait():
        assert wait_until(lambda: cypher(blocked, name=pool_name), LIMIT)

    return wait


def pytest_collection_modifyitems(config, items):
    """Leave the long tests out rather than skip them: a skipped Neo4j test means a missing server."""
    if not LONG:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]

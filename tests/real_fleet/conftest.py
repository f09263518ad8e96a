import pytest

import rmgraph


@pytest.fixture
def line(tmp_path):
    """Makes a pool on a line with these servers, added at time 0. It must pass its audit in the end."""
    with rmgraph.connect(tmp_path / "pools.db") as pool:

        def make(servers, **settings):
            pool.create("line", **settings)
            for id, place in servers.items():
                pool.add(id, place, time=0)
            return pool

        yield make
        assert pool.audit().findings == ()

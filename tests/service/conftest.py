import resource

import pytest

from tests.service.phones import SECRETS
from tests.serving import serving


@pytest.fixture(scope="session")
def shared_store(tmp_path_factory):
    return tmp_path_factory.mktemp("service") / "pools.db"


@pytest.fixture(scope="package")
def service(shared_store):
    """It starts with the usual limit on open files, which it has to raise."""
    usual = (1_024, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    with serving(shared_store, "--allow-host", "dispatch.example", open_files=usual) as running:
        yield running


@pytest.fixture
def pool(service, pool_name):
    """An empty pool on a line."""
    assert service.call("PUT", f"/pools/{pool_name}", {"metric": "line"})[0] == 201
    return pool_name


@pytest.fixture(scope="package")
def signing_service(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("phones") / "pools.db", **SECRETS) as running:
        yield running

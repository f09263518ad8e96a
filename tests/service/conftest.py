import pytest

from tests.serving import serving


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    return tmp_path_factory.mktemp("service") / "pools.db"


@pytest.fixture(scope="module")
def service(shared_store):
    with serving(shared_store) as running:
        yield running

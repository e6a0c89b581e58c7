import gc
import logging
import os
import uuid
from functools import cache

import fsspec
import pytest
from hypothesis import settings

import flows  # noqa: F401  (turns Prefect's telemetry off)
from tests.support.real_data import REAL_DATA

gc.set_threshold(100_000, 20, 100)  # by default, much time goes in searching the libraries for garbage
settings.register_profile("quick", max_examples=15, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SERVERS = {"_s3_server", "cluster", "server", "service"}
SLOW_FIXTURES = SERVERS | {"page", "in_qgis", "wheel", "real_data", "issue", "national"}


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def _keep_to_this_machine(tmp_path_factory):
    for name in [name for name in os.environ if name.startswith(("PREFECT_API", "AWS_"))]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real data is not here; set REGIONALSIM_TEST_DATA to its folder")
    return REAL_DATA


@pytest.fixture(scope="session")
def _s3_server():
    from moto import backends
    from moto.server import ThreadedMotoServer

    # For each request it would list its own folders, and log a line.
    list_modules = backends.list_of_moto_modules
    backends.list_of_moto_modules = cache(lambda: list(list_modules()))
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    secrets = {
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    os.environ.update(secrets, AWS_ENDPOINT_URL=endpoint)
    yield
    server.stop()


@pytest.fixture
def bucket(_s3_server):
    """The URL of an empty bucket on a loopback S3 server."""
    name = f"test-{uuid.uuid4().hex}"
    fsspec.filesystem("s3").mkdir(name)
    return f"s3://{name}"

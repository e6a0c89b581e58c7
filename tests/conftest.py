import os

import pytest
from hypothesis import settings

import flows  # noqa: F401  (turns Prefect's telemetry off)
from tests.support.real_data import REAL_DATA

settings.register_profile("quick", max_examples=15, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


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

"""`site` starts quickly, and `run` stays small, only while they leave libraries unloaded."""

import subprocess
import sys

import pytest

SLOW = {"dask", "distributed", "matplotlib", "prefect", "scipy.ndimage", "scipy.spatial", "scipy.stats"}


@pytest.mark.parametrize(
    ("command", "unwanted"), [("site", SLOW), ("run", {"matplotlib", "reportlab", "docx"})]
)
def test_a_command_starts_without_the_libraries_that_it_does_not_yet_need(command, unwanted):
    script = f"import sys, flows.cli.commands.{command}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    modules = set(loaded.stdout.split())
    assert "xarray" in modules
    assert not modules & unwanted

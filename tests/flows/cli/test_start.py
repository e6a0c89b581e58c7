"""`site` starts quickly only while it leaves slow libraries unloaded."""

import subprocess
import sys

SLOW = {"dask", "distributed", "matplotlib", "prefect", "scipy.ndimage", "scipy.spatial", "scipy.stats"}


def test_site_loads_no_library_that_it_may_not_need():
    script = "import sys, flows.cli.commands.site; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    modules = set(loaded.stdout.split())
    assert "xarray" in modules
    assert not modules & SLOW

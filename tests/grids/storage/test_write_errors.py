"""Real failures of a write, through a link to the device that is always full."""

from pathlib import Path

import numpy as np
import pytest

from grids.storage.location import Location, partial_path
from grids.storage.write_errors import naming_failed_writes

FULL = Path("/dev/full")
pytestmark = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


@pytest.mark.parametrize("write", [lambda file: file.write_text("a"), lambda file: np.savez(file, [1])])
def test_the_error_names_the_file(tmp_path, write):
    (file := tmp_path / "maps.npz").symlink_to(FULL)
    with pytest.raises(OSError, match=f"No space left on device: '{file}'"), naming_failed_writes(tmp_path):
        write(file)


def test_a_location_names_its_own(tmp_path):
    partial_path(tmp_path / "status.json").symlink_to(FULL)
    with pytest.raises(OSError, match=f"No space left on device: '{tmp_path}/.*status.json"):
        Location(str(tmp_path / "status.json")).write(b"{}")

"""A published store's maps are read only when needed, and damage found then is still named."""

import zipfile

import pytest

from flows.issue.published import Issue
from grids.errors import InputError
from tests.support.real_data import ROOT


def test_a_damaged_map_is_an_error_that_names_the_store(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "published-0.1.0.zip") as stored:
        stored.extractall(tmp_path)
    issue = Issue(store := min(tmp_path.rglob("risk.zarr")))
    variable = next(iter(issue.variables.values()))
    (store / variable.name / "0.0").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"risk\.zarr cannot be read"):
        issue.values(variable)

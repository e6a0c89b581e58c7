"""A published store's maps are read only when needed, and damage found then is still named."""

import json
import zipfile

import pytest

from flows.issue.newest import PublishedIssue
from flows.issue.published import Issue
from grids.errors import InputError
from grids.storage.location import Location
from grids.storage.manifest import MANIFEST
from tests.support.real_data import ROOT


@pytest.fixture
def store(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "published-0.1.0.zip") as stored:
        stored.extractall(tmp_path)
    return min(tmp_path.rglob("risk.zarr"))


def test_a_damaged_map_is_an_error_that_names_the_store(store):
    issue = Issue(store)
    variable = next(iter(issue.variables.values()))
    (store / variable.name / "0.0").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"risk\.zarr cannot be read"):
        issue.values(variable)


def test_a_lost_map_is_an_error_and_not_a_blank(store, tmp_path):
    folder, chunk = store.parent, min(store.glob("*/0.0"))
    (folder / MANIFEST).write_text(json.dumps({"sha256": {chunk.relative_to(folder).as_posix(): ""}}))
    assert PublishedIssue(Location(str(folder)), tmp_path).issue.subjects
    chunk.unlink()
    with pytest.raises(InputError, match=rf"{chunk.parent.name}/0\.0 is missing"):
        PublishedIssue(Location(str(folder)), tmp_path)

"""The hidden folder beside the issues. A run makes its own folders there, and removes no others."""

import logging
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from grids.errors import InputError
from grids.storage.location import Location

WORK, CHECKPOINT, OLD_CACHE = ".work", "regionalsim-checkpoint", "regionalsim-cache"
Purpose = Literal["scratch", "change"]

log = logging.getLogger(__name__)


def new_folder(root: Location, purpose: Purpose) -> Location:
    """Return a new, unique location in the hidden folder, whose name shows that the service made it."""
    # The name has to show it: a mark inside the folder would be missing after a kill.
    return root / WORK / f"regionalsim-{purpose}-{uuid.uuid4().hex}"


def is_made_for(purpose: Purpose, name: str) -> bool:
    """Return whether `new_folder` made this name for that purpose."""
    return re.fullmatch(f"regionalsim-{purpose}-[0-9a-f]{{32}}", name) is not None


def folders_made_for(purpose: Purpose, root: Location) -> list[Location]:
    """Return the existing folders that `new_folder` named for that purpose."""
    return [root / WORK / name for name in (root / WORK).children() if is_made_for(purpose, name)]


def remove_if_empty(folder: Path) -> None:
    """Remove a folder if it exists, is empty and is not a link."""
    with suppress(FileNotFoundError, PermissionError):
        if not (folder.is_symlink() or any(folder.iterdir())):
            folder.rmdir()


@contextmanager
def scratch_folder(root: Path) -> Iterator[Path]:
    """Yield a new scratch folder, and remove it afterwards.

    Call it under the lock, because it also removes the scratch folders of earlier runs.
    """
    if (root / WORK).is_file():
        raise InputError(f"{root / WORK} is a file, and a run needs that name for a folder. Rename it.")
    for earlier in folders_made_for("scratch", Location(str(root))):
        log.warning("Removing %s, the scratch folder of a run that was cut short.", earlier)
        earlier.remove()
    folder = Path(new_folder(Location(str(root)), "scratch").path)
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder)
        remove_if_empty(root / WORK)

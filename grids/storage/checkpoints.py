"""Checkpoint files, from which a run resumes: named arrays under a key. Losing one costs only time."""

import io
import re
import shutil
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import NDArray

from grids.storage.location import Location
from grids.storage.scratch import remove_if_empty

_PACKER = numcodecs.Blosc("lz4", 5)
_OWN_FILE = re.compile(r"(?P<key>[0-9a-f]{32})-\d+\.\d+")
_OLD_CACHE_FILE = re.compile(r"[0-9a-f]{64}-[a-z]+(\.[0-9a-f]{32})?")
# So that a checkpoint never takes the room that the issue needs.
MIN_FREE_BYTES = 2e9


def _checksum(name: str, packed: Any) -> bytes:
    """Return the CRC-32 of a file's name and contents, so that a file under another's name does not pass."""
    return zlib.crc32(packed, zlib.crc32(name.encode())).to_bytes(4)


@dataclass(frozen=True)
class CheckpointFolder:
    """A folder of checkpoints, which several processes may use at once.

    A file's name is a key followed by a tile's row and column.
    """

    folder: Location

    def load(self, key: str, tile: str) -> dict[str, NDArray[Any]] | None:
        """Return the arrays, or None if the file is absent, half written or damaged."""
        try:
            content = memoryview((self.folder / f"{key}-{tile}").read() or b"")
        except OSError:
            return None
        if len(content) <= 4 or content[:4] != _checksum(f"{key}-{tile}", content[4:]):
            return None
        stream = io.BytesIO(_PACKER.decode(content[4:]))
        return {name: np.load(stream) for name in np.load(stream).tolist()}

    def save(self, key: str, tile: str, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Keep the arrays, unless the folder cannot be written or its disk is nearly full."""
        stream = io.BytesIO()
        for values in (np.array(list(arrays), str), *arrays.values()):
            np.save(stream, values, allow_pickle=False)
        stream.write(bytes(-stream.tell() % 8))
        packed, file = _PACKER.encode(np.frombuffer(stream.getbuffer(), "u8")), self.folder / f"{key}-{tile}"
        with suppress(OSError):
            if not self.is_disk_nearly_full():
                file.fs.pipe_file(file.path, _checksum(f"{key}-{tile}", packed) + packed)

    def is_disk_nearly_full(self) -> bool:
        """Return whether the folder is on a local disk with under `MIN_FREE_BYTES` free."""
        if self.folder.local is None:
            return False
        folder = self.folder.local.absolute()
        return shutil.disk_usage(next(filter(Path.exists, (folder, *folder.parents)))).free < MIN_FREE_BYTES

    def _own_files(self) -> list[re.Match[str]]:
        return list(filter(None, map(_OWN_FILE.fullmatch, self.folder.children())))

    def size(self) -> int:
        """Return how many bytes its files take."""
        with suppress(OSError):
            return sum(self.folder.fs.sizes([(self.folder / file[0]).path for file in self._own_files()]))
        return 0

    def keep_only(self, keys: Collection[str]) -> None:
        """Remove the files of all other keys, and the folder if that leaves it empty."""
        with suppress(OSError):
            if unused := [
                (self.folder / file[0]).path for file in self._own_files() if file["key"] not in keys
            ]:
                self.folder.fs.rm(unused)
            if self.folder.local:
                remove_if_empty(self.folder.local)


def remove_old_cache(folder: Path) -> None:
    """Remove the cache of release 0.2.0, but no file that a user has put in it."""
    with suppress(OSError):
        for file in folder.iterdir():
            if _OLD_CACHE_FILE.fullmatch(file.name):
                with suppress(OSError):
                    file.unlink()
        remove_if_empty(folder)

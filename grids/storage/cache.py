"""A folder of arrays by key, of bounded size. Losing or damaging any of it costs only time."""

import os
import re
import shutil
import uuid
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import NDArray

_PACKER = numcodecs.Blosc("lz4", 5)
_OWN_FILE = re.compile(r"[0-9a-f]{64}-[a-z]+(\.[0-9a-f]{32})?")
# So that the cache never takes the room that the issue needs.
LEAST_FREE_BYTES = 5e9


def _checksum(key: str, packed: Any) -> bytes:
    """With the key, so that a file under another's name does not pass."""
    return zlib.crc32(packed, zlib.crc32(key.encode())).to_bytes(4)


@dataclass(frozen=True)
class Cache:
    """Several processes may use it at once. Keys are a SHA-256, a hyphen and a word."""

    folder: Path
    most_bytes: float

    def get(self, key: str, dtype: np.dtype[Any]) -> NDArray[Any] | None:
        try:
            content = memoryview((self.folder / key).read_bytes())
        except OSError:
            return None
        if len(content) <= 4 or content[:4] != _checksum(key, content[4:]):
            return None
        with suppress(OSError):
            os.utime(self.folder / key)
        return np.frombuffer(_PACKER.decode(content[4:]), dtype)

    def put(self, key: str, values: NDArray[Any]) -> None:
        numbers = np.ascontiguousarray(values).reshape(-1)
        packed = _PACKER.encode(numbers.view("f8") if numbers.dtype.names else numbers)
        unfinished = self.folder / f"{key}.{uuid.uuid4().hex}"
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            if shutil.disk_usage(self.folder).free > LEAST_FREE_BYTES:
                unfinished.write_bytes(_checksum(key, packed) + packed)
                unfinished.replace(self.folder / key)

    def _own_files(self) -> list[tuple[Path, os.stat_result]]:
        found = []
        with suppress(OSError):
            for file in self.folder.iterdir():
                with suppress(OSError):  # another process may have just renamed or removed it
                    if _OWN_FILE.fullmatch(file.name):
                        found.append((file, file.stat()))
        return found

    def size(self) -> int:
        return sum(status.st_size for _, status in self._own_files())

    def trim(self) -> None:
        """Remove what was half written, and what was used longest ago until the rest fits.

        It also gives way as other files fill the disk.
        """
        files, total, room = self._own_files(), 0, self.most_bytes
        with suppress(OSError):
            held = sum(status.st_size for _, status in files)
            room = min(room, held + shutil.disk_usage(self.folder).free - LEAST_FREE_BYTES)
        for file, status in sorted(files, key=lambda found: -found[1].st_mtime_ns):
            is_unfinished = bool(file.suffix)
            total += 0 if is_unfinished else status.st_size
            if is_unfinished or total > room:
                with suppress(OSError):
                    file.unlink()
        with suppress(OSError):
            self.folder.rmdir()  # if that left it empty

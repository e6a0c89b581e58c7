"""Detection of truncated classic NetCDF files, whose lost tail the NetCDF library would read as zeros."""

import math
from pathlib import Path
from typing import BinaryIO

from grids.errors import InputError

TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
MAX_DIMENSIONS, MAX_BYTES = 1024, 2**63  # the format's own limits


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class _Header:
    """A cursor that reads through the header of a classic NetCDF file."""

    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self._file, self._size = file, size
        self.count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(self, size: int = 0) -> int:
        """Read a big-endian integer of `size` bytes, by default the size of a count."""
        data = self._file.read(size := size or self.count_bytes)
        if len(data) < size:
            raise EOFError("the header is cut short")
        return int.from_bytes(data, "big")

    def entries(self) -> range:
        """Read the start of a list, and return a range over its entries."""
        self.number(4)  # the kind of list
        return range(self.number())

    def skip(self, item_bytes: int = 1) -> None:
        """Skip a name, or an array whose items have `item_bytes` each."""
        length = _padded(self.number() * item_bytes)
        self._file.seek(min(length, self._size), 1)  # the next read finds that the file has ended

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip()
            self.skip(TYPE_BYTES[self.number(4)])


def _end_of_data(header: _Header) -> int:
    """Return the length in bytes that the header says the file must have."""
    records, lengths = header.number(), []
    for _ in header.entries():
        header.skip()
        lengths.append(header.number())
    header.skip_attributes()
    ends, by_record = [0], []
    for _ in header.entries():
        header.skip()
        if (dimensions := header.number()) > MAX_DIMENSIONS:
            raise OverflowError
        shape = [lengths[header.number()] for _ in range(dimensions)]
        header.skip_attributes()
        size = TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()  # the size again, which overflows in large variables
        start = header.number(header.offset_bytes)
        if 0 in shape:
            by_record.append((start, size))
        else:
            ends.append(start + size)
    if records:  # the largest number means "not counted", but the library takes it for a count
        stride = sum(_padded(size) if len(by_record) > 1 else size for _, size in by_record)
        ends += [start + (records - 1) * stride + size for start, size in by_record]
    if max(ends) > MAX_BYTES:
        raise OverflowError
    return max(ends)


def check_not_truncated(path: Path) -> None:
    """Raise `InputError` if a classic NetCDF file is shorter than its header says. Other formats pass."""
    size = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        if magic not in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return
        try:
            needed = _end_of_data(_Header(file, magic[3], size))
        except (KeyError, IndexError, OverflowError) as error:
            raise OSError("its header is not valid") from error
    if size < needed:
        raise InputError(
            f"{path.name} is truncated: it has {size:,} of its {needed:,} bytes. Download or copy it again."
        )

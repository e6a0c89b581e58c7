"""Detection of truncated classic NetCDF files, whose lost tail the NetCDF library would read as zeros."""

import math
from pathlib import Path
from typing import BinaryIO

from grids.errors import InputError

TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class _Header:
    """A cursor that reads through the header of a classic NetCDF file."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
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
        self._file.seek(_padded(self.number() * item_bytes), 1)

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
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()  # the size again, which overflows in large variables
        start = header.number(header.offset_bytes)
        if 0 in shape:
            by_record.append((start, size))
        else:
            ends.append(start + size)
    if 0 < records < 256**header.count_bytes - 1:  # the largest means "not counted"
        stride = sum(_padded(size) if len(by_record) > 1 else size for _, size in by_record)
        ends += [start + (records - 1) * stride + size for start, size in by_record]
    return max(ends)


def check_not_truncated(path: Path) -> None:
    """Raise `InputError` if a classic NetCDF file is shorter than its header says. Other formats pass."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic not in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return
        try:
            needed = _end_of_data(_Header(file, magic[3]))
        except (KeyError, IndexError, ValueError, OverflowError) as error:
            raise OSError("its header is not valid") from error
    if (size := path.stat().st_size) < needed:
        raise InputError(
            f"{path.name} is truncated: it has {size:,} of its {needed:,} bytes. Download or copy it again."
        )

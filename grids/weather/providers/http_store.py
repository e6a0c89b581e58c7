"""A consolidated zarr format 2 store, read through `HttpClient` so that every chunk is paced and checked."""

import asyncio
import json
from collections.abc import Iterable
from functools import partial
from typing import Any

import numcodecs
import numpy as np
from zarr.abc.store import Store

from grids.errors import ServiceError
from grids.weather.providers.http import BadReplyError, HttpClient, NotPublishedError

BLOSC_LENGTH = slice(12, 16)  # in its header


def _require_whole_chunk(array: dict[str, Any], body: bytes) -> bytes:
    """Return a chunk's bytes unchanged, or raise `BadReplyError` unless they decompress to its full size."""
    compressor = array["compressor"]
    # Blosc trusts its header, and would read beyond the end of a short reply.
    is_blosc = compressor and compressor["id"] == "blosc"
    if not body or (is_blosc and int.from_bytes(body[BLOSC_LENGTH], "little") != len(body)):
        raise BadReplyError("the chunk is cut short")
    try:
        size = memoryview(numcodecs.get_codec(dict(compressor)).decode(body) if compressor else body).nbytes
    except Exception as error:  # each codec has its own
        raise BadReplyError(f"the chunk cannot be decompressed ({error})") from error
    if not array["filters"] and size != np.prod(array["chunks"]) * np.dtype(array["dtype"]).itemsize:
        raise BadReplyError("the chunk is cut short")
    return body


class HttpStore(Store):
    """A read-only zarr store that keeps the compressed chunks that it has fetched until `forget_chunks`."""

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, http: HttpClient, url: str) -> None:
        super().__init__(read_only=True)
        self._http, self._url = http, url
        self._one_at_a_time = asyncio.Lock()
        self._failure: ServiceError | None = None
        self._chunks: dict[str, bytes | None] = {}
        self._consolidated = http.get(f"{url}/.zmetadata", json.loads)

    def __eq__(self, other: object) -> bool:
        return other is self

    def forget_chunks(self) -> None:
        self._chunks.clear()

    def _read_key(self, key: str) -> bytes | None:
        """Return the bytes of a metadata file or a chunk, or None if the store lacks it."""
        metadata = self._consolidated["metadata"]
        if key.rsplit("/")[-1].startswith(".z"):
            document = self._consolidated if key == ".zmetadata" else metadata.get(key)
            return None if document is None else json.dumps(document).encode()
        if key not in self._chunks:
            array = metadata[f"{key.split('/')[0]}/.zarray"]
            try:
                self._chunks[key] = self._http.get(f"{self._url}/{key}", partial(_require_whole_chunk, array))
            except NotPublishedError:
                self._chunks[key] = None
        return self._chunks[key]

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """Return a key's buffer for zarr, or None. After one failure, every request raises the same error."""
        if byte_range is not None:
            raise NotImplementedError("Format 2 is read in whole chunks.")
        async with self._one_at_a_time:
            if self._failure:  # zarr asks for many chunks at once, and one failure dooms them all
                raise self._failure
            try:
                body = await asyncio.to_thread(self._read_key, key)
            except ServiceError as error:
                self._failure = error
                raise
        return None if body is None else prototype.buffer.from_bytes(body)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> Any:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._read_key, key) is not None

    def _unsupported(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError(f"{self._url} can only be read, and by key.")

    set = delete = list = list_prefix = list_dir = _unsupported
    # Abstract in zarr 3.0.
    set_partial_values = _unsupported
    supports_partial_writes = False

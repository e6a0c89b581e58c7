"""A bucket of the loopback S3 server, for tests that would otherwise spend minutes on requests."""

import copy
import io

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from s3fs import S3FileSystem


class _Body(io.BytesIO):
    async def read(self, size=-1):
        return super().read(size)


class QuickBucket:
    """Each write by the code under test goes to the server; a read, once for each state of what it reads."""

    def __init__(self, name, monkeypatch):
        self._name, self._backend = name, s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self._answers, self._ask = {}, S3FileSystem._call_s3
        monkeypatch.setattr(
            S3FileSystem, "_call_s3", lambda store, *more, **options: self._call(store, *more, **options)
        )

    def objects(self, prefix=""):
        keys = self._backend.get_bucket(self._name).keys
        return {name: keys[name].value for name in list(keys) if name.startswith(prefix)}

    def put(self, name, data):
        self._backend.put_object(self._name, name, data)

    def delete(self, name):
        self._backend.delete_object(self._name, name)

    async def _call(self, store, method, *arguments, **options):
        if method not in ("get_object", "head_object", "list_objects_v2"):
            return await self._ask(store, method, *arguments, **options)
        state = self.objects(options.get("Key") or options.get("Prefix", ""))
        question = method, repr(options), frozenset(state if "list" in method else state.items())
        if question not in self._answers:
            try:
                answer = await self._ask(store, method, *arguments, **options)
                if "Body" in answer:
                    answer["Body"] = await answer["Body"].read()
            except OSError as error:
                answer = error
            self._answers[question] = answer
        if isinstance(answer := self._answers[question], OSError):
            raise copy.copy(answer)
        return answer | {"Body": _Body(answer["Body"])} if "Body" in answer else copy.deepcopy(answer)

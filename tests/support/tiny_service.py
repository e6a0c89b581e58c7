"""The real run, with its lock, workspace, publication and retention, around an issue of three small files."""

import json
import re
import shutil
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch
from uuid import UUID

import pandas as pd

from flows.config.loading import load_config
from flows.service import pipeline
from grids.storage import lock, scratch
from grids.storage.location import Location
from tests.support.quick_s3 import QuickBucket

POINTERS = ("latest.qgs", "catalog.json", "index.html", "feed.xml")
BOOKKEEPING = ("checksum.sha256", "published-files.json")


def issue_files(version):
    """Each differs between versions, and one is in no other version."""
    properties = {"title": "Risk", "description": "SYNTHETIC. The maps show", "regionalsim:synthetic": True}
    item = {"version": version, "properties": properties, "assets": {}}
    texts = {
        "risk.qgs": f'<qgis version="{version}"><datasource>./risk.zarr</datasource></qgis>',
        "item.json": json.dumps(item),
        f"risk.zarr/{version}": version,
    }
    return {name: text.encode() for name, text in texts.items()}


def brief_reports():
    """Within it, real runs write only the two files that the pointers need, in place of all their reports."""

    def write(_settings, folder, *_):
        for name in ("risk.qgs", "item.json"):
            (folder / name).write_bytes(issue_files("brief")[name])

    return patch.object(pipeline, "write_reports", write)


def within(files, folder):
    return {
        name.removeprefix(f"{folder}/"): data for name, data in files.items() if name.startswith(f"{folder}/")
    }


def under(folder, files):
    return {f"{folder}/{name}": data for name, data in files.items()}


def pointed_to(files):
    """The folders that each pointer names."""
    return [re.findall(r'(?:\./|url=)(\d{4}-[^/"]+)/', files[name].decode()) for name in POINTERS]


class TinyService:
    """`files` and `reset` go round the code under test, and on S3 round the server too, for speed."""

    def __init__(self, out, folder, monkeypatch):
        self.out, self.root, self.version = str(out), Location(str(out)), None
        (folder / "weather.nc").touch()
        self.options = {
            "out": self.out,
            "weather": {"paths": [str(folder / "weather.nc")]},
            "models": ["pasture"],
        }
        self.config = load_config(None, self.options)
        stand_ins = {
            "regions_of": lambda _: {},
            "load_districts": lambda *_: None,
            "prepare": self._prepare,
            "run_models": self._run_models,
            "write_reports": lambda *_: None,
            "add_recent_scores": lambda *_: None,
            "keep_outlooks": lambda *_: [],
            "Issue": lambda *_: SimpleNamespace(
                date=self.date, notes=[], metadata=SimpleNamespace(weather_sources=[])
            ),
        }
        for name, stand_in in stand_ins.items():
            monkeypatch.setattr(pipeline, name, stand_in)
        if not self.root.local:
            self._bucket = QuickBucket(self.out.split("/")[2], monkeypatch)
        # The same names after each reset, so that the bucket meets states that it knows.
        self._names = count()
        for module in (lock, scratch):
            monkeypatch.setattr(module, "uuid", SimpleNamespace(uuid4=lambda: UUID(int=next(self._names))))
        # A dead run's lease is over at the next look.
        clock = count(step=lock.LEASE_SECONDS)
        monkeypatch.setattr(
            lock, "time", SimpleNamespace(monotonic=clock.__next__, time=clock.__next__, sleep=lambda _: None)
        )

    def _prepare(self, _config, date, *_):
        self.date = date
        return SimpleNamespace(timeline=SimpleNamespace(issue_date=date), alerts=[], receipts={})

    def _run_models(self, _config, _prepared, folder, _draft):
        (folder / "risk.zarr").mkdir(parents=True, exist_ok=True)
        for name, data in issue_files(self.version).items():
            (folder / name).write_bytes(data)
        return []

    def run(self, date, version, keep=None, before_retry=None):
        """With `before_retry`, a step that fails is called again with the same arguments, as Prefect does."""

        def retried(step):
            def task(*arguments):
                try:
                    return step(*arguments)
                except OSError:
                    before_retry()
                    return step(*arguments)

            return task

        self.version, service = version, self.config.service.model_copy(update={"keep_issues": keep})
        config = self.config.model_copy(update={"service": service})
        return pipeline.run_issue(config, pd.Timestamp(date), retried if before_retry else pipeline.unwrapped)

    def files(self):
        if self.root.local:
            found = (file for file in self.root.local.rglob("*") if file.is_file() and file.name != ".lock")
            return {file.relative_to(self.root.local).as_posix(): file.read_bytes() for file in found}
        return within(self._bucket.objects(), "out")

    def add(self, files):
        for name, data in files.items():
            if self.root.local:
                Path(self.out, name).parent.mkdir(parents=True, exist_ok=True)
                Path(self.out, name).write_bytes(data)
            else:
                self._bucket.put(f"out/{name}", data)

    def reset(self, files):
        if self.root.local:
            shutil.rmtree(self.out, ignore_errors=True)
        else:
            for name in self.files():
                self._bucket.delete(f"out/{name}")
        self._names = count()
        self.add(files)

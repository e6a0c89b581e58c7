"""Keep in an issue the receipts of the tables that it was made from."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from grids.errors import InputError, as_input_error

RECEIPTS_FILE, FORMAT_VERSION = "receipts.json", 1
Summaries = dict[str, dict[str, Any]]  # `Receipt.summary`, by the setting that names the table


def keep_receipts(folder: Path, summaries: Mapping[str, Any], replacing: Collection[str] = ()) -> None:
    """Add receipts to those in an issue's folder, after dropping those that they are `replacing`."""
    path, tables = folder / RECEIPTS_FILE, {}
    if path.exists():
        with as_input_error(path.name):
            kept = json.loads(path.read_text("utf-8"))
            if kept["format_version"] > FORMAT_VERSION:
                raise InputError(f"The issue's {path.name} is from a later release. Upgrade regionalsim.")
            tables = {name: one for name, one in kept["tables"].items() if name not in replacing}
        path.unlink()
    if tables := dict(sorted((tables | dict(summaries)).items())):
        contents = {"format_version": FORMAT_VERSION, "tables": tables}
        path.write_text(json.dumps(contents, ensure_ascii=False, indent=2) + "\n", "utf-8")

"""`verify`: the outlooks that a service published, against what its record later showed."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.issue.newest import PublishedIssue, issue_folders, published_root
from flows.issue.outlooks import KeptOutlook, OutlookStore
from flows.issue.record import Record
from flows.progress import progress_step, say
from flows.report.history.verification import Verification, as_sheet, verification_picture
from flows.report.tables.files import as_csv, notice_file
from flows.report.tables.workbook import as_xlsx
from flows.report.web.front_page import VERIFICATION
from grids import open_history
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.core.words import ENGLISH, Words

TOTALS, BY_ISSUE = VERIFICATION, "verification-by-issue.csv"
WORKBOOK, PICTURE, NOTICE = "verification.xlsx", "verification.png", "verification-notice.txt"
PRINTED = [
    "topic",
    "lead_days",
    "issues",
    "outlook_right",
    "persistence_right",
    "climatology_right",
    "with_normal",
]


def _outlooks(store: OutlookStore, folders: dict[str, Location]) -> Iterator[KeptOutlook]:
    """Yield each issue's kept outlook or, if none was kept, that in its folder. Name any that is damaged."""
    for date in sorted(store.files.keys() | folders.keys()):
        try:
            yield store.read(date) if date in store.files else KeptOutlook.of_published(folders[date])
        except InputError as error:
            say(f"Warning: the issue of {date} is left out. {error}")


def _files(verification: Verification, words: Words) -> dict[str, bytes]:
    """Return the contents of each output, by name."""
    issue, notes = verification.record.issue, verification.notes(words)
    totals, title = verification.table(words), issue.mark_if_synthetic(words("verify.title"), words)
    sheet = as_sheet(totals, words("verify.title"), issue.subjects, words)
    return {
        TOTALS: as_csv(as_sheet(totals, "", issue.subjects, None)),
        BY_ISSUE: as_csv(as_sheet(verification.table(words, by_issue=True), "", issue.subjects, None)),
        WORKBOOK: as_xlsx(title, issue.date.date(), [sheet, notes], words),
        PICTURE: verification_picture(verification, words),
        NOTICE: notice_file(notes),
    }


def verify(address: str, out: Path, config_file: Path | None, options: dict[str, Any]) -> None:
    """Write the scores of the published outlooks in `out`, and print those of the whole region."""
    config, root = load_config(config_file, options), published_root(address)
    if out.exists() and not out.is_dir():
        raise InputError(f"--out needs a folder, and {out} is a file.")
    refuse_overwriting_inputs(
        config, [("--out", out / name) for name in (TOTALS, BY_ISSUE, WORKBOOK, PICTURE, NOTICE)]
    )
    store, folders = OutlookStore(root), issue_folders(root)
    with TemporaryDirectory() as work:
        record = Record(open_history(root.address), PublishedIssue.newest(root, Path(work)).issue)
        verification = Verification(record)
        with progress_step("Scoring the outlooks"):
            verification.add(
                _outlooks(store, folders), pd.Timestamp(min(*store.files, *folders, f"{record.days[-1]:%F}"))
            )
        if verification.table(ENGLISH).empty:
            unlike = (
                f" {ENGLISH('verify.unlike', count=len(verification.unlike))}" if verification.unlike else ""
            )
            raise InputError(
                f"No outlook can be scored yet. The record ends on {record.days[-1]:%F}, and a score needs "
                f"an issue with an outlook from at least a week before that.{unlike}"
            )
        for name, data in _files(verification, Words(config.report.language)).items():
            Location(str(out / name)).write(data)
    table = verification.table(ENGLISH)
    print("The percentage of the whole region's area in which the class was right:")
    print(table.loc[table["code"] == "", PRINTED].to_string(index=False, na_rep="-"))
    for line in verification.notes(ENGLISH):
        say(f"Note: {line}")
    say(f"Wrote {TOTALS}, {BY_ISSUE}, {WORKBOOK} and {PICTURE} in {out}.")

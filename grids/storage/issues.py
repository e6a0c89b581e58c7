"""A folder of dated issues. Readers see the old issue or the new one, never a part.

Only files that are proven to be the service's own are removed or overwritten. Every method may be
called again after a failure at any point. Call all but `complete` under the lock.
"""

import logging
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from grids.errors import InputError
from grids.storage import on_disk, on_object_store
from grids.storage.change import IssueChange
from grids.storage.location import Location
from grids.storage.manifest import (
    MANIFEST,
    MARKER,
    FolderContents,
    Hashes,
    abbreviated_list,
    checksum,
    classify_files,
    has_manifest,
    hashes_of,
    is_issue,
    merge_hashes,
    product_names,
    published_files,
    refuse_to_overwrite,
    write_manifest,
)
from grids.storage.scratch import CHECKPOINT, WORK, is_made_for

ISSUE_FOLDER = re.compile(r"(?P<date>\d{4}-\d\d-\d\d)(?P<suffix>\.next\d*|\.old)?")
UNKNOWN_FILES_REASON = (
    "it is a link or has changed since it was published, so its files cannot be told from a user's"
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class IssueFolder:
    """The folder in which issues are published, replaced and withdrawn, one subfolder for each date."""

    root: Location
    # Rewrites the files that point to issues, given each date's folder name.
    point: Callable[[Location, dict[str, str]], None]
    # Takes a sentence for the operator, on what was left alone or put back.
    tell: Callable[[str], None] = log.warning
    threads: int | None = None  # hashing takes two cores, unless this is 1

    def _folders(self) -> list[re.Match[str]]:
        return list(filter(None, map(ISSUE_FOLDER.fullmatch, self.root.children())))

    def complete(self) -> dict[str, str]:
        """Return the name of the folder of each fully published issue, by date, oldest first."""
        folders = self._folders()
        standbys = (
            [one.standby for one in IssueChange.unfinished(self.root)]
            if any(name["suffix"] for name in folders)
            else []
        )
        eligible = (name for name in folders if not name["suffix"] or name[0] in standbys)
        return {name["date"]: name[0] for name in eligible if is_issue(self.root / name[0], name["date"])}

    def _update_pointers(self, issues: dict[str, str]) -> None:
        if issues:
            self.point(self.root, issues)

    def _serve(self, date: str, name: str) -> None:
        """Rewrite the files that point to issues, so that the folder `name` is served for `date`."""
        self._update_pointers(dict(sorted((self.complete() | {date: name}).items())))

    def _finish_changes(self, needed: str | None = None) -> None:
        """Finish or undo the changes that earlier runs left.

        A user's file in the way raises an error for the date that is `needed`, and is only reported for
        others.
        """
        for change in IssueChange.unfinished(self.root):
            try:
                if self.root.local:
                    on_disk.finish(change)
                else:
                    on_object_store.finish(change, partial(self._serve, change.date))
            except InputError as error:
                if change.date == needed:
                    raise
                self.tell(str(error))
        if self.root.local:
            on_disk.remove_unrecorded(self.root)

    def _restore_after_first_release(self) -> None:
        """Copy back any issue that a killed run of the first release left only under a spare name.

        It is copied and not moved, because a user could have made that folder too.
        """
        folders = self._folders()
        spares = [name for name in folders if name["suffix"] == (".old" if self.root.local else ".next")]
        if not spares or any(has_manifest(self.root / name[0], name["date"]) for name in folders):
            return
        for name in spares:
            spare, date = self.root / name[0], name["date"]
            if is_issue(self.root / date, date) or not is_issue(spare, date):
                continue
            files = product_names(published_files(spare, date) or ())
            with TemporaryDirectory() as copy_folder:
                for file, data in zip(files, spare.read_each(files), strict=True):
                    (Location(copy_folder) / file).write(data)
                try:
                    if files and self._put(Path(copy_folder), date):
                        self.tell(f"{self.root / date} was missing, and has been copied back from {name[0]}.")
                except InputError as error:
                    self.tell(str(error))

    def recover(self) -> None:
        """Finish or undo whatever a killed run left."""
        self._finish_changes()
        self._restore_after_first_release()
        self._update_pointers(self.complete())

    def _contents(self, date: str, incoming: Hashes) -> FolderContents | None:
        """Return an issue's files sorted into ours and others', or None if they cannot be told apart."""
        folder = self.root / date
        published = None if folder.is_link() else published_files(folder, date)
        return None if published is None else classify_files(folder, merge_hashes(published, incoming))

    def _contents_to_replace(self, date: str, incoming: Hashes) -> FolderContents:
        """Return what a date's folder holds now, or raise `InputError` if it is not safe to replace."""
        target = self.root / date
        if is_issue(target, date):
            if (contents := self._contents(date, incoming)) is None:
                raise InputError(
                    f"{target} cannot be replaced: {UNKNOWN_FILES_REASON}. Rename it, and run again."
                )
            return contents
        if not (target.files() or target.is_link() or (target.local and target.local.is_file())):
            return FolderContents({}, [])
        if not target.local and (contents := on_object_store.left_by_first_release(target, incoming)):
            return contents
        raise InputError(
            f"{target} exists and is not an issue of that date. Move it, or choose another --out."
        )

    def _put(self, folder: Path, date: str) -> bool:
        """Publish the files of `folder` under `date`, and return whether the issue changed.

        An identical issue is not written again. It still counts as changed if an earlier attempt published it
        from this same `folder`.
        """
        source, target = Location(str(folder)), self.root / date
        names = product_names(source.files())
        # The manifest and the marker each need their own pass over every byte. Hashing releases the GIL.
        with ThreadPoolExecutor(1) as pool:
            marker: Callable[[], bytes] = partial(checksum, source, names)
            if self.threads != 1:
                marker = pool.submit(marker).result
            hashes = hashes_of(source, names)
            old_hashes, user_files = self._contents_to_replace(date, hashes)
        is_unchanged = (
            MARKER in old_hashes and {name: old_hashes[name] for name in product_names(old_hashes)} == hashes
        )
        if user_files:
            self.tell(
                f"Left alone in {target}, because they are no part of the issue: "
                f"{abbreviated_list(user_files)}."
            )
        if is_unchanged:
            return (folder / MARKER).exists()  # then an earlier attempt published it, and failed afterwards
        refuse_to_overwrite(target, user_files, [*hashes, MANIFEST, MARKER])
        new_hashes = write_manifest(folder, date, hashes, marker())
        standby = (
            on_object_store.free_standby_name(self.root, date)
            if MARKER in old_hashes and not target.local
            else None
        )
        change = IssueChange.begin(self.root, date, merge_hashes(old_hashes, new_hashes), standby)
        if target.local:
            on_disk.put_in_place(change, folder, new_hashes, user_files)
        else:
            on_object_store.put_in_place(change, folder, new_hashes, old_hashes, partial(self._serve, date))
        return True

    def _report_foreign_folders(self, issues: dict[str, str]) -> None:
        """Tell the operator about folders that look like issues or scratch folders but are not ours."""
        if folders := [name[0] for name in self._folders() if name[0] not in issues.values()]:
            self.tell(
                f"Left alone in {self.root}, and not listed, because they are not issues published under "
                f"those names: {abbreviated_list(folders)}."
            )
        work_entries = (self.root / WORK).children()
        if names := [
            name
            for name in work_entries
            if not name.startswith(CHECKPOINT) and not is_made_for("scratch", name)
        ]:
            self.tell(
                f"Left alone in {self.root / WORK}, because they may hold a user's files: "
                f"{abbreviated_list(names)}."
            )

    def publish(self, folder: Path, date: str) -> bool:
        """Publish a finished folder, which is left intact, and return whether anything changed."""
        self._finish_changes(needed=date)
        changed = self._put(folder, date)
        self._update_pointers(issues := self.complete())
        self._report_foreign_folders(issues)
        return changed

    def _removable_files(self, date: str) -> Hashes | None:
        """Return the hashes of an issue's files if all are ours. Otherwise report why, and return None."""
        contents = self._contents(date, {})
        if contents and not contents.others:
            return contents.ours
        reason = (
            f"someone has changed or added {abbreviated_list(contents.others)} there"
            if contents
            else UNKNOWN_FILES_REASON
        )
        self.tell(f"{self.root / date} is kept beyond keep_issues, because {reason}.")
        return None

    def keep_newest(self, count: int, and_date: str) -> list[str]:
        """Withdraw all issues but the newest `count` and that of `and_date`, and return the withdrawn dates.

        An issue in which a user has changed or added files is kept.
        """
        issues = self.complete()
        expired_dates = [date for date in list(issues)[:-count] if date != and_date and issues[date] == date]
        removable = {date: files for date in expired_dates if (files := self._removable_files(date))}
        if removable:
            self._update_pointers({date: name for date, name in issues.items() if date not in removable})
        withdraw = on_disk.withdraw if self.root.local else on_object_store.withdraw
        for date, files in removable.items():
            withdraw(IssueChange.begin(self.root, date, merge_hashes(files)))
        return list(removable)

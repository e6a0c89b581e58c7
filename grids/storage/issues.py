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
from grids.storage import on_disk, on_objects
from grids.storage.change import Change
from grids.storage.location import Location
from grids.storage.manifest import (
    MANIFEST,
    MARKER,
    Contents,
    Hashes,
    checksum,
    has_manifest,
    hashes_of,
    is_issue,
    listed,
    products,
    published_files,
    refuse_to_overwrite,
    seal,
    sort_out,
    versions_in,
)
from grids.storage.scratch import CHECKPOINT, WORK, is_made_for

ISSUE_FOLDER = re.compile(r"(\d{4}-\d\d-\d\d)(\.next\d*|\.old)?")
UNPROVEN = "it is a link or has changed since it was published, so its files cannot be told from a user's"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Issues:
    root: Location
    # Rewrites the files that point to issues, given each date's folder name.
    point: Callable[[Location, dict[str, str]], None]
    # Takes a sentence for the operator, on what was left alone or put back.
    tell: Callable[[str], None] = log.warning
    threads: int | None = None  # hashing takes two cores, unless this is 1

    def _folders(self) -> list[re.Match[str]]:
        return list(filter(None, map(ISSUE_FOLDER.fullmatch, self.root.children())))

    def complete(self) -> dict[str, str]:
        """Each date's folder name, oldest first."""
        folders = self._folders()
        standbys = [one.standby for one in Change.unfinished(self.root)] if any(f[2] for f in folders) else []
        eligible = (name for name in folders if not name[2] or name[0] in standbys)
        return {name[1]: name[0] for name in eligible if is_issue(self.root / name[0], name[1])}

    def _point_to(self, issues: dict[str, str]) -> None:
        if issues:
            self.point(self.root, issues)

    def _serve(self, date: str, name: str) -> None:
        self._point_to(dict(sorted((self.complete() | {date: name}).items())))

    def _finish_changes(self, needed: str | None = None) -> None:
        """Only the date that is `needed` fails for a user's file in the way."""
        for change in Change.unfinished(self.root):
            try:
                if self.root.local:
                    on_disk.finish(change)
                else:
                    on_objects.finish(change, partial(self._serve, change.date))
            except InputError as error:
                if change.date == needed:
                    raise
                self.tell(str(error))
        if self.root.local:
            on_disk.remove_unrecorded(self.root)

    def _restore_after_first_release(self) -> None:
        """Killed, it could leave a date's only issue under another name. A user could too, so copy it."""
        folders = self._folders()
        spares = [name for name in folders if name[2] == (".old" if self.root.local else ".next")]
        if not spares or any(has_manifest(self.root / name[0], name[1]) for name in folders):
            return
        for name in spares:
            spare, date = self.root / name[0], name[1]
            if is_issue(self.root / date, date) or not is_issue(spare, date):
                continue
            files = products(published_files(spare, date) or ())
            with TemporaryDirectory() as copy:
                for file, data in zip(files, spare.read_each(files), strict=True):
                    (Location(copy) / file).write(data)
                try:
                    if files and self._put(Path(copy), date):
                        self.tell(f"{self.root / date} was missing, and has been copied back from {name[0]}.")
                except InputError as error:
                    self.tell(str(error))

    def recover(self) -> None:
        """Finish or undo whatever a killed run left."""
        self._finish_changes()
        self._restore_after_first_release()
        self._point_to(self.complete())

    def _contents(self, date: str, incoming: Hashes) -> Contents | None:
        """Of an issue; None if its own files cannot be told."""
        folder = self.root / date
        published = None if folder.is_link() else published_files(folder, date)
        return None if published is None else sort_out(folder, versions_in(published, incoming))

    def _to_be_replaced(self, date: str, incoming: Hashes) -> Contents:
        target = self.root / date
        if is_issue(target, date):
            if (contents := self._contents(date, incoming)) is None:
                raise InputError(f"{target} cannot be replaced: {UNPROVEN}. Rename it, and run again.")
            return contents
        if not (target.files() or target.is_link() or (target.local and target.local.is_file())):
            return Contents({}, [])
        if not target.local and (contents := on_objects.left_by_first_release(target, incoming)):
            return contents
        raise InputError(
            f"{target} exists and is not an issue of that date. Move it, or choose another --out."
        )

    def _put(self, folder: Path, date: str) -> bool:
        source, target = Location(str(folder)), self.root / date
        names = products(source.files())
        # The manifest and the marker each need their own pass over every byte. Hashing releases the GIL.
        with ThreadPoolExecutor(1) as pool:
            marker: Callable[[], bytes] = partial(checksum, source, names)
            if self.threads != 1:
                marker = pool.submit(marker).result
            files = hashes_of(source, names)
            old, others = self._to_be_replaced(date, files)
        same = MARKER in old and {name: old[name] for name in products(old)} == files
        if others:
            self.tell(f"Left alone in {target}, because they are no part of the issue: {listed(others)}.")
        if same:
            return (folder / MARKER).exists()  # then an earlier attempt published it, and failed afterwards
        refuse_to_overwrite(target, others, [*files, MANIFEST, MARKER])
        new = seal(folder, date, files, marker())
        standby = on_objects.free_standby(self.root, date) if MARKER in old and not target.local else None
        change = Change.begin(self.root, date, versions_in(old, new), standby)
        if target.local:
            on_disk.put_in_place(change, folder, new, others)
        else:
            on_objects.put_in_place(change, folder, new, old, partial(self._serve, date))
        return True

    def _tell_of_strangers(self, issues: dict[str, str]) -> None:
        if folders := [name[0] for name in self._folders() if name[0] not in issues.values()]:
            self.tell(
                f"Left alone in {self.root}, and not listed, because they are not issues published under "
                f"those names: {listed(folders)}."
            )
        hidden = (self.root / WORK).children()
        if names := [
            name for name in hidden if not name.startswith(CHECKPOINT) and not is_made_for("scratch", name)
        ]:
            self.tell(
                f"Left alone in {self.root / WORK}, because they may hold a user's files: {listed(names)}."
            )

    def publish(self, folder: Path, date: str) -> bool:
        """Publish a finished folder, which stays whole, and say whether anything changed."""
        self._finish_changes(needed=date)
        changed = self._put(folder, date)
        self._point_to(issues := self.complete())
        self._tell_of_strangers(issues)
        return changed

    def _removable(self, date: str) -> Hashes | None:
        contents = self._contents(date, {})
        if contents and not contents.others:
            return contents.ours
        reason = f"someone has changed or added {listed(contents.others)} there" if contents else UNPROVEN
        self.tell(f"{self.root / date} is kept beyond keep_issues, because {reason}.")
        return None

    def keep_newest(self, count: int, and_date: str) -> list[str]:
        """Withdraw the others, unless a user has worked in them, and return their dates."""
        issues = self.complete()
        due = [date for date in list(issues)[:-count] if date != and_date and issues[date] == date]
        removable = {date: files for date in due if (files := self._removable(date))}
        if removable:
            self._point_to({date: name for date, name in issues.items() if date not in removable})
        withdraw = on_disk.withdraw if self.root.local else on_objects.withdraw
        for date, files in removable.items():
            withdraw(Change.begin(self.root, date, versions_in(files)))
        return list(removable)

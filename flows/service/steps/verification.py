"""Keep each published outlook, and tell a new issue how the last month's turned out."""

import math
from contextlib import suppress
from pathlib import Path

import pandas as pd

from flows.issue.metadata import STORE, VERIFICATION_FILE
from flows.issue.outlooks import KeptOutlook, OutlookStore, PlaceScore, RecentScores, TopicScores, as_bytes
from flows.issue.published import Issue, Subject
from flows.report.facts.place_facts import NEARLY_ALL_PERCENT
from flows.report.facts.verification import ScoredAreas, TopicScorer
from flows.service.steps.publish import issues_in
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.core.statistics import classes

LEAD = MONTH = 30  # days
MIN_ISSUES = 4  # which a weekly service has in a month


def keep_outlooks(out: str, just_published: Path | None = None) -> list[str]:
    """Keep the outlook of every issue in `out` that lacks one, and return sentences for the operator.

    Only the newest issue's is ever replaced. Running an earlier date again would use weather that was not
    known then, and flatter the scores.
    """
    store, issues, messages = OutlookStore(Location(out)), issues_in(out).complete(), []
    try:
        kept = store.files
    except InputError as error:
        return [f"No outlook is kept for `verify`. {error}"]
    if store.folder.local and store.folder.local.is_file():
        return [f"No outlook is kept for `verify`, because {store.folder} is a file. Rename it."]
    if just_published:
        issue = Issue(just_published / STORE)
        is_backfill = (date := f"{issue.date:%F}") < max([date, *issues, *kept])
        if date not in kept or not is_backfill:
            store.add(KeptOutlook.of(issue, is_backfill))
    for date in sorted(issues.keys() - kept.keys()):
        try:
            store.add(KeptOutlook.of_published(Location(out) / issues[date]))
        except InputError as error:
            messages.append(f"The outlook of {date} cannot be kept for `verify`. {error}")
    return messages


def _topic_scores(issue: Issue, subject: Subject, outlooks: list[KeptOutlook]) -> TopicScores | None:
    """Return how the outlooks turned out by the issue's own series, or None if too few can be scored."""
    scorer, series = TopicScorer(issue, subject), issue.curve(subject, None)
    usable = [
        one for one in outlooks if scorer.can_score(one) and LEAD in one.header.leads[subject.topic.prefix]
    ]
    if len(usable) < MIN_ISSUES or series is None:
        return None
    month = series[issue.today - MONTH + 1 : issue.today + 1].load()
    each = []
    for one in usable:
        values = month.sel(time=pd.Timestamp(one.header.date) + pd.Timedelta(days=LEAD)).values
        each.append(
            scorer.score(one, LEAD, as_bytes(classes(values.ravel()[scorer.cells], subject.risk.breaks)))
        )
    scores = ScoredAreas.total(each).percentages()
    places = {
        place.id: PlaceScore(
            outlook=scores["outlook_right"][row],
            persistence=scores["persistence_right"][row],
            climatology=scores["climatology_right"][row]
            if scores["with_normal"][row] >= NEARLY_ALL_PERCENT
            else None,
        )
        for row, place in enumerate(scorer.places)
        if not math.isnan(scores["outlook_right"][row])
    }
    return TopicScores(lead=LEAD, dates=[one.header.date for one in usable], places=places)


def add_recent_scores(out: str, folder: Path) -> None:
    """Write in a new issue's `folder` how the outlooks for its last month did, if there are enough."""
    issue, store, outlooks = Issue(folder / STORE), OutlookStore(Location(out)), []
    for day in pd.date_range(end=issue.date - pd.Timedelta(days=LEAD), periods=MONTH):
        with suppress(InputError):  # `verify` names a damaged one
            outlooks += [store.read(f"{day:%F}")] if f"{day:%F}" in store.files else []
    outlooks = [one for one in outlooks if not one.header.is_backfill]
    if len(outlooks) < MIN_ISSUES:
        return
    scores = {one.topic.prefix: _topic_scores(issue, one, outlooks) for one in issue.subjects}
    if topics := {topic: one for topic, one in scores.items() if one}:
        (folder / VERIFICATION_FILE).write_text(RecentScores(topics=topics).model_dump_json(), "utf-8")

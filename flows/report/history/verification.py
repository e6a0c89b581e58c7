"""Score a service's kept outlooks against its record, and make the tables and the picture of the scores."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flows.issue.outlooks import KeptOutlook, as_bytes
from flows.issue.published import Subject
from flows.issue.record import Record, RecordSeries
from flows.report.common.phrases import name_in_table
from flows.report.facts.place_facts import NEARLY_ALL_PERCENT
from flows.report.facts.verification import ScoredAreas, TopicScorer
from flows.report.figures.drawing import ALERT, BLUE, MUTED, new_figure, render_png, wrapped
from flows.report.tables.workbook import Sheet, SheetColumn
from grids.history.bands import read_bands
from grids.space.grid import Array
from regionalsim.core.statistics import classes, trailing_mean
from regionalsim.core.words import Text, Words, text

_COLUMNS: dict[str, tuple[Text, int | None]] = {  # each with its decimals
    "topic": (text("column.product"), None),
    "lead_days": (text("verify.column.lead"), 0),
    "code": (text("column.id"), None),
    "name": (text("column.name"), None),
    "issues": (text("verify.column.issues"), 0),
    "first_issue": (text("verify.column.first"), None),
    "last_issue": (text("verify.column.last"), None),
    "outlook_right": (text("verify.column.outlook_right"), 1),
    "persistence_right": (text("verify.column.persistence_right"), 1),
    "climatology_right": (text("verify.column.climatology_right"), 1),
    "with_normal": (text("verify.column.with_normal"), 1),
    "outlook_right_with_normal": (text("verify.column.outlook_right_with_normal"), 1),
    "high": (text("verify.column.high"), 1),
    "high_foreseen": (text("verify.column.high_foreseen"), 1),
    "false_alarms": (text("verify.column.false_alarms"), 1),
    "backfilled": (text("verify.column.backfilled"), 0),
    "provisional": (text("verify.column.provisional"), 0),
    "note": (text("column.note"), None),
}
_LINES: dict[str, tuple[Text, dict[str, Any]]] = {  # the title and style of each score in the picture
    "outlook_right": (text("verify.outlook"), {"color": BLUE, "marker": "o", "zorder": 3}),
    "persistence_right": (text("verify.persistence"), {"color": MUTED, "marker": "s", "linestyle": ":"}),
    "climatology_right": (text("verify.climatology"), {"color": "#b35806", "marker": "^", "linestyle": "--"}),
}


class ScoredOutlook(NamedTuple):
    """How one issue's outlook of one topic turned out at one lead."""

    topic: str
    lead: int
    date: dt.date
    is_backfill: bool
    is_provisional: bool  # the outcome's weather may still be revised
    areas: ScoredAreas


def _outcomes(record: Record, series: RecordSeries, cells: Array, first: int) -> Array:
    """Return the record's class in those cells as (day, cell), from its day `first` on."""
    outcomes = np.zeros((len(record.days) - first, len(cells)), "u1")
    start = max(first - series.mean_days, 0)
    for own, values in read_bands(record.data[series.stored], cells):
        means = trailing_mean(values[start:].T, series.mean_days)[:, first - start :]
        outcomes[:, np.searchsorted(cells, own)] = as_bytes(classes(means, series.thresholds)).T
    return outcomes


@dataclass
class Verification:
    """The scores of the outlooks whose day the record has reached."""

    record: Record
    scorers: dict[str, TopicScorer] = field(default_factory=dict)
    scored: list[ScoredOutlook] = field(default_factory=list)
    unlike: set[dt.date] = field(default_factory=set)  # issues with a topic that cannot be compared

    def add(self, outlooks: Iterable[KeptOutlook], earliest: pd.Timestamp) -> None:
        """Score outlooks that were issued from the day `earliest` on, holding only one at a time."""
        record, days = self.record, self.record.days
        first, outcomes = int(days.searchsorted(earliest)), {}
        for subject in record.issue.subjects:
            scorer = self.scorers[subject.topic.prefix] = TopicScorer(record.issue, subject)
            outcomes[subject.topic.prefix] = _outcomes(
                record, record.series[subject.risk.series], scorer.cells, first
            )
        is_provisional = record.data["provisional"].values
        for outlook in outlooks:
            header = outlook.header
            for topic, leads in header.leads.items():
                if topic not in self.scorers or not self.scorers[topic].can_score(outlook):
                    self.unlike.add(header.date)
                    continue
                for lead in leads:
                    day = (header.date - days[0].date()).days + lead
                    if first <= day < len(days):
                        areas = self.scorers[topic].score(outlook, lead, outcomes[topic][day - first])
                        self.scored.append(
                            ScoredOutlook(
                                topic, lead, header.date, header.is_backfill, is_provisional[day], areas
                            )
                        )

    def _rows(self, together: Callable[[ScoredOutlook], Any], words: Words) -> Iterator[dict[str, Any]]:
        """Yield a row for each place, and each topic, lead and value of `together`."""
        topics = list(self.scorers)

        def key(one: ScoredOutlook) -> Any:
            return topics.index(one.topic), one.lead, together(one)

        for _, group in groupby(sorted(self.scored, key=key), key):
            each = list(group)
            scores = ScoredAreas.total([one.areas for one in each]).percentages()
            scorer = self.scorers[each[0].topic]
            for row, place in enumerate(scorer.places):
                if own := [one for one in each if one.areas.scored[row] > 0]:
                    yield {
                        "topic": own[0].topic,
                        "lead_days": own[0].lead,
                        "code": place.id,
                        "name": name_in_table(place, scorer.subject, words),
                        "issues": len(own),
                        "first_issue": min(one.date for one in own),
                        "last_issue": max(one.date for one in own),
                        **{name: round(float(values[row]), 1) for name, values in scores.items()},
                        "backfilled": sum(one.is_backfill for one in own),
                        "provisional": int(sum(one.is_provisional for one in own)),
                    }

    def table(self, words: Words, by_issue: bool = False) -> pd.DataFrame:
        """Return the scores by topic, lead and place, of all the issues together or of each."""
        rows = self._rows(lambda one: one.date if by_issue else 0, words)
        note = " ".join([*self.record.issue.warnings(words), words("verify.limit")])
        return pd.DataFrame(rows, columns=list(_COLUMNS)).assign(note=note)

    def notes(self, words: Words) -> list[str]:
        """Return the warnings, limits, method and licence notices that go with the scores."""
        issue, backfilled = self.record.issue, {one.date for one in self.scored if one.is_backfill}
        return [
            *issue.warnings(words),
            words("verify.limit"),
            words("verify.method"),
            words("verify.few"),
            *([words("verify.backfilled", count=len(backfilled))] if backfilled else []),
            *([words("verify.unlike", count=len(self.unlike))] if self.unlike else []),
            *map(words, issue.metadata.notices),
        ]


def as_sheet(table: pd.DataFrame, title: str, subjects: list[Subject], words: Words | None) -> Sheet:
    """Return the scores with titles in a language or, if `words` is None, with their fixed names."""
    if words:
        table = table.assign(
            topic=table["topic"].map({one.topic.prefix: words(one.topic.title) for one in subjects})
        )
    columns = [
        SheetColumn(key, words(heading) if words else key, table[key].tolist(), decimals)
        for key, (heading, decimals) in _COLUMNS.items()
    ]
    return Sheet(title, columns)


def verification_picture(verification: Verification, words: Words) -> bytes:
    """Return a PNG file with the whole region's scores by lead, in a panel for each topic."""
    table, issue = verification.table(words), verification.record.issue
    table = table[table["code"] == ""]
    table["climatology_right"] = table["climatology_right"].where(table["with_normal"] >= NEARLY_ALL_PERCENT)
    subjects = [one for one in issue.subjects if (table["topic"] == one.topic.prefix).any()]
    notes = wrapped(
        [*verification.notes(words)[len(issue.warnings(words)) :], words("verify.picture_normal")], 150
    )
    warnings = wrapped(issue.warnings(words), 110)
    foot, top = 0.1 + 0.135 * len(notes), 0.35 + 0.16 * len(warnings)
    height = 2.9 + foot + top
    with new_figure(8, height) as drawing:
        drawing.set_layout_engine("constrained", rect=(0, foot / height, 1, 1 - (foot + top) / height))
        (panels,) = drawing.subplots(1, len(subjects), squeeze=False, sharey=True)
        for axes, subject in zip(panels, subjects, strict=True):
            own = table[table["topic"] == subject.topic.prefix]
            for name, (label, style) in _LINES.items():
                axes.plot(
                    range(len(own)), own[name], label=words(label), markersize=4, clip_on=False, **style
                )
            leads = (f"{row.lead_days}\n({row.issues})" for row in own.itertuples())
            axes.set_xticks(range(len(own)), leads)
            axes.set(ylim=(0, 100), xlim=(-0.4, len(own) - 0.6), xlabel=words("verify.axis.lead"))
            title = wrapped([words(subject.topic.title), own["name"].iloc[0]], 30)
            axes.set_title("\n".join(title), weight="bold")
        panels[0].set_ylabel(words("verify.axis.right"))
        panels[-1].legend(loc="lower left", fontsize=7)
        heading = words("verify.heading", date=issue.date)
        drawing.text(0.01, 1 - 0.08 / height, heading, va="top", size=11, weight="bold")
        drawing.text(0.01, 1 - 0.33 / height, "\n".join(warnings), va="top", color=ALERT, weight="bold")
        drawing.text(0.01, 0.06 / height, "\n".join(notes), va="bottom", size=7, color=MUTED)
        return render_png(drawing)

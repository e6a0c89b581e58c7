"""Score kept outlooks against the classes that followed, by province and for the whole region."""

import json
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from flows.issue.outlooks import NO_CLASS, KeptOutlook
from flows.issue.published import Issue, Subject, configured_model
from flows.report.facts.places import PlaceHierarchy
from flows.report.facts.topic_facts import overlay_of
from grids.space.grid import Array
from regionalsim.core.fingerprints import fingerprint
from regionalsim.core.statistics import HIGH
from regionalsim.forecast.outlook_variables import lead_name


class ScoredAreas(NamedTuple):
    """The km² of each place in which something held. Those of several outlooks can be added up."""

    scored: Array
    outlook_right: Array
    persistence_right: Array
    with_normal: Array
    climatology_right: Array
    outlook_right_with_normal: Array
    high: Array  # as it turned out
    high_foreseen: Array  # whether or not it came
    high_foreseen_rightly: Array

    @classmethod
    def total(cls, each: list[Self]) -> Self:
        return cls(*np.sum(each, axis=0))

    def percentages(self) -> dict[str, Array]:
        """Return each score by its name in the table. It is NaN where there is nothing to judge it by."""
        shares = {
            "outlook_right": (self.outlook_right, self.scored),
            "persistence_right": (self.persistence_right, self.scored),
            "climatology_right": (self.climatology_right, self.with_normal),
            "with_normal": (self.with_normal, self.scored),
            "outlook_right_with_normal": (self.outlook_right_with_normal, self.with_normal),
            "high": (self.high, self.scored),
            "high_foreseen": (self.high_foreseen_rightly, self.high),
            "false_alarms": (self.high_foreseen - self.high_foreseen_rightly, self.high_foreseen),
        }
        return {
            name: 100 * (part / np.where(whole > 0, whole, np.nan)) for name, (part, whole) in shares.items()
        }


@lru_cache(16)
def _model_fingerprint(topic: str, parameters: str, first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Return a hash of what a topic's classes on those days depend on, given the parameters as JSON."""
    given = json.loads(parameters)
    model = configured_model(topic, given)
    simulator, indicator = model.simulator(), model.indicator()
    assert indicator is not None
    files = sorted(pair for pair in given["rasters"].items() if pair[0] in model.by_cell)
    return fingerprint(
        (simulator.constants, simulator.calendar(pd.date_range(first, last)), list(simulator.site.values())),
        (indicator.thresholds, indicator.mean_days, files, sorted(given["climate"].items())),
    )


class TopicScorer:
    """Scores one topic's outlooks over the region and range of the newest issue."""

    def __init__(self, issue: Issue, subject: Subject) -> None:
        self._issue, self.subject, self._topic = issue, subject, subject.topic.prefix
        overlay = overlay_of(issue, subject, PlaceHierarchy(None, issue.outlines))
        self.places = overlay.rows
        self.cells = np.flatnonzero(overlay.in_range.weights.sum(axis=0))  # flat indices
        self._weights = overlay.in_range.weights[:, self.cells]

    def _same_model(self, parameters: dict[str, Any]) -> bool:
        """Return whether those parameters give the same classes as the newest issue's."""
        ours, days = self._issue.metadata.parameters, (self._issue.metadata.weather_from, self._issue.date)
        return parameters == ours or (
            _model_fingerprint(self._topic, json.dumps(parameters), *days)
            == _model_fingerprint(self._topic, json.dumps(ours), *days)
        )

    def can_score(self, outlook: KeptOutlook) -> bool:
        """Return whether an outlook has the topic, and the same grid, model and kind of weather."""
        header, issue = outlook.header, self._issue
        return (
            self._topic in header.leads
            and outlook.maps[lead_name(self._topic, "risk", 0)].shape == issue.grid.shape
            and np.allclose(header.box, issue.grid.box, rtol=0, atol=1e-4)
            and header.synthetic == issue.metadata.synthetic
            and self._same_model(header.parameters)
        )

    def score(self, outlook: KeptOutlook, lead: int, outcome: Array) -> ScoredAreas:
        """Return how one lead turned out, given the class that followed in each of `cells`."""
        foreseen, before, normal = (
            outlook.maps[lead_name(self._topic, kind, days)].ravel()[self.cells]
            for kind, days in (("risk", lead), ("risk", 0), ("normal", lead))
        )
        scored, is_right = (foreseen != NO_CLASS) & (outcome != NO_CLASS), foreseen == outcome
        masks = ScoredAreas(
            scored=scored,
            outlook_right=is_right,
            persistence_right=before == outcome,
            with_normal=normal != NO_CLASS,
            climatology_right=normal == outcome,
            outlook_right_with_normal=is_right & (normal != NO_CLASS),
            high=outcome >= HIGH,
            high_foreseen=foreseen >= HIGH,
            high_foreseen_rightly=(foreseen >= HIGH) & (outcome >= HIGH),
        )
        return ScoredAreas(*(self._weights @ (mask & scored).astype("f8") for mask in masks))

"""Define a published store's metadata, and convert it to and from Zarr attributes."""

import datetime as dt
import json
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, WrapSerializer

from flows.issue.licences import weather_notices
from flows.issue.notes import LIMIT, Note, warnings_among
from flows.issue.receipts import RECEIPTS_FILE
from grids.weather.source_changes import SourceChange
from regionalsim.core.words import Text

FORMAT_VERSION = 1
STORE, PLAN_STORE = "risk.zarr", "plan.zarr"
BENEFITS_GROUP = "{}_benefit"  # in the store, for each topic
SCENARIOS_GROUP = "scenarios"  # in the store: each result with a scenario and without it
PROVINCES_GROUP, WHOLE_REGION = "province_means", 0  # in the store, and the code of the region in it
VERIFICATION_FILE = "verification.json"  # beside the store, once enough earlier outlooks can be scored
OUTLINES_FILE = "outlines.geojson"  # beside the store, unless the built-in ones serve
SURVEYS_FILE = "surveys.json"  # beside the store, if surveys were given: their totals by place
# These are no reports, so they stay when the reports are made again.
BESIDE_STORE = (RECEIPTS_FILE, OUTLINES_FILE, SURVEYS_FILE, VERIFICATION_FILE)
PROJECT, WEB_MAP = "risk.qgs", "map.html"
# The reports compare the issue date with these many days before, so a store keeps those days unrounded.
CHANGE_DAYS, WEEK = 30, 7

# GDAL and NetCDF take only plain attributes, so lists and tables are kept as text.
Value = TypeVar("Value")
AsJson = Annotated[
    Value,
    BeforeValidator(lambda value: json.loads(value) if isinstance(value, str) else value),
    WrapSerializer(lambda value, plain: json.dumps(plain(value), ensure_ascii=False)),
]
AsSpaceSeparated = Annotated[
    list[str],
    BeforeValidator(lambda value: value.split() if isinstance(value, str) else value),
    PlainSerializer(" ".join),
]
AsTrueOrFalse = Annotated[bool, PlainSerializer(lambda flag: "true" if flag else "false")]


class Metadata(BaseModel):
    """What every store says about itself. Each field is an attribute of the same name.

    Stores of the first release lack the fields that default to None.
    """

    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    software_version: str
    title: str
    issue_date: dt.date
    weather_from: dt.date
    weather_sources: AsJson[list[str]]
    native_resolution: str
    synthetic: AsTrueOrFalse
    region: str  # as it was asked for; empty for each model's own
    region_outline: str | None = None  # WKT if it came from a file, and else empty
    models: AsSpaceSeparated | None = None  # those that ran
    maps: AsSpaceSeparated  # in the order in which they were made
    notes: AsJson[list[Note]]
    parameters: AsJson[dict[str, Any]]  # the baseline, with its climate and rasters

    @property
    def source(self) -> str:
        return f"regionalsim {self.software_version}"

    @property
    def notices(self) -> list[Text]:
        """The notices that the weather's licences require on any file that may be passed on alone."""
        return [one.text for one in weather_notices(self.weather_sources, self.issue_date.year)]

    def attributes(self) -> dict[str, Any]:
        """Return the fields as Zarr attributes, with those that the CF conventions require."""
        return {
            "Conventions": "CF-1.11",
            "source": self.source,
            "history": f"Computed by {self.source} for {self.issue_date}",
            "comment": " ".join(one.en for one in (*warnings_among(self.notes), LIMIT, *self.notices)),
            **self.model_dump(mode="json", exclude_none=True),
        }

    @classmethod
    def from_attributes(cls, attributes: dict[Any, Any]) -> Self:
        return cls.model_validate(attributes)


class Benefit(BaseModel):
    """A description of the treatment whose benefit an issue maps. Earlier releases lack all but `cuts`."""

    treatment: Text | None = None
    warnings: list[Text] = []
    cases: list[str] = []  # the names of its arrays
    dates: list[str] = []  # on which it was tried, as "MM-DD" from January
    entry: str | None = None  # the date on which the treated animals are replaced, if they are
    # The percentage by which it cuts the yearly mean, by province, case and date.
    cuts: dict[str, list[list[float]]]

    @property
    def first_case(self) -> dict[str, list[float]]:
        """The percentages of the first case alone, by province and month."""
        return {province: cases[0] for province, cases in self.cuts.items()}


class IssueMetadata(Metadata):
    """The metadata of an issue's `risk.zarr`."""

    horizon_days: int
    members: int
    spin_up_days: int
    scenarios: AsJson[dict[str, dict[str, Any]]]
    provinces: AsJson[dict[str, list[str]]]  # by topic, those in its region
    advice_drug: str
    monthly_benefit: AsJson[dict[str, dict[str, list[float]]]]  # by topic, `Benefit.first_case`
    benefits: AsJson[dict[str, Benefit]] | None = None

    def benefit(self, topic: str) -> Benefit | None:
        """Return the description of the topic's benefit maps, or None if the issue has none."""
        benefit = (self.benefits or {}).get(topic)
        return benefit if benefit and benefit.cases else None


class RecordMetadata(Metadata):
    """The metadata of the record."""

    weather_warnings: AsJson[list[Note]] = []  # those of `notes` that hold for any use of its weather
    source_changes: AsJson[list[SourceChange]] = []


class PlanMetadata(Metadata):
    """The metadata of `plan.zarr`."""

    planning: AsJson[dict[str, Any]]
    model: str

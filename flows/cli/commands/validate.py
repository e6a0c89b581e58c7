"""`validate`: the evidence for and against the maps, as one page with figures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flows.cli.commands.place import PlaceRequest, read_place
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC, departure_notes
from flows.progress import say, working
from flows.report.validation_figures import agreement_figure, field_dates_figure, records_figure
from flows.service.pipeline import check_before_starting
from flows.service.steps.prepare import Prepared, prepare
from grids.errors import InputError
from grids.space.regions import provinces
from grids.space.zonal import Zones
from grids.storage.location import Location
from grids.tables.records import cells_with, read_records
from regionalsim.analysis.validation import ostertagia, triatoma
from regionalsim.analysis.validation.comparison import Comparison
from regionalsim.analysis.validation.presence_scores import RecordScore, long_run_maps, record_scores
from regionalsim.analysis.validation.sensitivity import Movement, sensitivity
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.products import issue_products
from regionalsim.forecast.scenarios import Setting
from regionalsim.models.keys import value_at
from regionalsim.models.registry import MODELS, changed

RECENT_RECORDS = 2000
STANDINGS = {
    "independent": "Independent observations",
    "reproduced": "The sources' own model results",
    "fitted": "Results that something was fitted to",
}


@dataclass(frozen=True)
class Evidence:
    station: str | None
    lat: float
    records: Path | None
    elevation: str | None
    resolution: float
    date: Any
    sensitivity: bool


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _movement(movement: Movement | None) -> str:
    if movement is None:
        return "not a valid value"
    means = ", ".join(f"{round(change):+d}%" for change in movement.mean_change.values())
    return means if np.isnan(movement.class_change) else f"{means}; {movement.class_change:.0f}% change class"


@dataclass
class _Report:
    config: Config
    evidence: Evidence
    work: Path
    files: dict[str, bytes] = field(default_factory=dict)
    warning: str = ""

    def _picture(self, name: str, picture: bytes) -> str:
        self.files[name] = picture
        return f"![{name.removesuffix('.png').replace('_', ' ')}]({name})"

    def _prepared(
        self, region: str | None, resolution: float | None = None, elevation: str | None = None
    ) -> Prepared:
        weather = self.config.weather.model_copy(update={"elevation": elevation, "forecast": None})
        config = self.config.model_copy(
            update={"region": region, "resolution": resolution, "weather": weather}
        )
        prepared = prepare(
            config,
            self.evidence.date and pd.Timestamp(self.evidence.date),
            None,
            Path(mkdtemp(dir=self.work)),
        )
        self.warning = SYNTHETIC.en if SYNTHETIC in prepared.notes else ""
        return prepared

    def published(self) -> Iterator[str]:
        parameters, station = self.config.baseline.parameters, None
        comparisons: list[Comparison] = [*ostertagia.thesis_development(parameters)]
        if self.evidence.station:
            station = read_place(PlaceRequest(self.evidence.station, self.evidence.lat), self.config).weather
            comparisons += ostertagia.station_comparisons(parameters, station)
        comparisons += triatoma.colony_comparisons(parameters)
        self.files["comparisons.csv"] = pd.DataFrame(comparisons).to_csv(index=False).encode("utf-8-sig")
        yield self._picture("agreement.png", agreement_figure(comparisons))
        for standing, title in STANDINGS.items():
            rows = [
                (*one[1:4], "yes" if one.agrees else "**no**")
                for one in comparisons
                if one.standing == standing
            ]
            yield f"### {title}"
            yield _markdown(("item", "published", "ours", "agrees"), rows)
        if station is None:
            yield "Not run, for want of `--station`: field development, field dates, arrest and dose months."
            return
        presets = {
            name: changed(parameters, {"ostertagia": {"preset": name}}) for name in ("field", "published")
        }
        courses = {
            one: {
                name: ostertagia.contamination_course(preset, station, one)
                for name, preset in presets.items()
            }
            for one in ostertagia.CONTAMINATIONS
        }
        yield self._picture("field_dates.png", field_dates_figure(courses))

    def _scored(self, prepared: Prepared, records: pd.DataFrame) -> tuple[Sequence[RecordScore], int, float]:
        parameters, grid = self.config.baseline.parameters, prepared.weather.grid
        maps = long_run_maps(
            parameters, prepared.weather.open(), {"region": prepared.masks()["chagas"]}
        ).compute()
        land = maps["abundance"].notnull().values
        recorded, recent = (
            cells_with(some, grid)[land] for some in (records, records[records["year"] >= RECENT_RECORDS])
        )
        if recorded.all() or not recorded.any():
            raise InputError(
                f"The records must fall in some of the weather's cells ({grid.box}), and not in all."
            )
        abundance, temperature, growth = (values.values[land] for values in maps.values())
        growing = 100 * (growth[recent] > 1).sum() / recent.sum() if recent.any() else np.nan
        return (
            record_scores(abundance, temperature, recorded, parameters.house.risk_thresholds),
            recorded.sum(),
            growing,
        )

    def records(self) -> Iterator[str]:
        if not (self.evidence.records and self.config.weather.paths):
            yield "Not run, for want of `--weather` and `--records`."
            return
        records, step, elevation = (
            read_records(self.evidence.records),
            self.evidence.resolution,
            self.evidence.elevation,
        )
        grids: dict[str, tuple[float | None, str | None]] = {"the weather's own cells": (None, None)}
        grids |= (
            {f"{step:g}°": (step, None), f"{step:g}°, corrected for elevation": (step, elevation)}
            if elevation
            else {}
        )
        scores, rows = {}, []
        for name, regridding in grids.items():
            scores[name], cells, growing = self._scored(
                self._prepared(self.config.region or "argentina", *regridding), records
            )
            for score, growth in zip(scores[name], (f"{growing:.0f}%", ""), strict=True):
                shares = [f"{share:.0f}%" for share in score.class_shares]
                rows.append((name, f"{cells:,}", score.predictor, f"{score.auc:.2f}", *shares, growth))
        classes = ("low", "moderate", "high", "very high")
        yield _markdown(
            (
                "grid",
                "recorded cells",
                "predictor",
                "AUC",
                *classes,
                f"growth over 1, records since {RECENT_RECORDS}",
            ),
            rows,
        )
        yield self._picture("records.png", records_figure(scores, self.warning))
        if not elevation:
            yield "Not run, for want of `--elevation`: the elevation correction."

    def second_opinion(self, prepared: Prepared) -> Iterator[str]:
        if "cattle" not in prepared.regions:
            yield "Not run: the weather does not reach the cattle region."
            return
        timeline = Timeline(prepared.timeline.first_day, prepared.timeline.issue_date, Ensemble(horizon=0))
        options: dict[str, Any] = {
            "baseline": Setting(self.config.baseline.parameters),
            "models": ["pasture", "gloworm"],
        }
        products: xr.Dataset = issue_products(
            prepared.weather.open(), None, timeline, regions=prepared.masks(), **options
        )
        maps = products[
            [name for name in ("pasture_correlation", "pasture_agreement") if name in products]
        ].compute()
        inside = provinces().set_index("name").geometry[prepared.regions["cattle"].provinces]
        zones = Zones([*inside, inside.union_all()], prepared.weather.grid)
        agreement = maps.get("pasture_agreement", maps["pasture_correlation"] * np.nan)
        shares = [zones.mean((agreement == kind).where(agreement.notnull()).values) for kind in (1, 3)]
        table = zip(
            [*inside.index, "all"], zones.mean(maps["pasture_correlation"].values), *shares, strict=True
        )
        rows = [
            (name, f"{rho:.2f}", f"{same:.0%}", f"{opposite:.0%}")
            for name, rho, same, opposite in table
            if np.isfinite(rho)
        ]
        yield _markdown(
            (
                "province",
                "rank correlation",
                f"same standing on {timeline.issue_date:%F}",
                "opposite standing",
            ),
            rows,
        )

    def sensitivity(self, prepared: Prepared) -> Iterator[str]:
        parameters = self.config.baseline.parameters
        rows = [
            (
                f"`{one.key}`",
                one.about or f"{value_at(parameters, one.key):g}",
                one.model,
                *map(_movement, movements),
            )
            for one, movements in sensitivity(parameters, prepared.weather.open().persist(), prepared.masks())
        ]
        yield _markdown(("parameter", "value", "model", "halved", "doubled"), rows)

    def page(self) -> Iterator[str]:
        prepared = self._prepared(self.config.region) if self.config.weather.paths else None
        no_weather = ["Not run, for want of `--weather`."]
        skipped = no_weather if self.evidence.sensitivity else ["Not run, as asked."]
        sections: dict[str, Iterable[str]] = {
            "Published results": self.published(),
            "Vinchuca records": self.records(),
            "The two pasture models": self.second_opinion(prepared) if prepared else no_weather,
            "Sensitivity": self.sensitivity(prepared) if prepared and self.evidence.sensitivity else skipped,
        }
        yield "# Validation results"
        yield from (one.en for one in departure_notes(MODELS, self.config.baseline.recorded()))
        yield (
            self.warning
            + " Written by `regionalsim validate`. The project's docs/validation.md gives the methods."
        )
        for title, paragraphs in sections.items():
            with working(title):
                yield from [f"## {title}", *paragraphs]


def validate(evidence: Evidence, config_file: Path | None, options: dict[str, Any], out: str) -> None:
    config = load_config(config_file, options | {"models": ["pasture", "house"]})
    check_before_starting(config)
    with TemporaryDirectory(dir=config.compute.work_dir) as work:
        report = _Report(config, evidence, Path(work))
        page = "\n\n".join(paragraph.strip() for paragraph in report.page()) + "\n"
    for name, content in (report.files | {"results.md": page.encode()}).items():
        (Location(out) / name).write(content)
    print(page)
    say(f"Wrote {Location(out) / 'results.md'} and its figures.")

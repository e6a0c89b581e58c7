"""Decide whether a run writes the record of daily series, fill it in, and report what changed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import Config
from flows.issue.metadata import Metadata, RecordMetadata
from flows.issue.notes import SHORT_LIMIT, departure_notes, spin_up_notes, warnings_among
from flows.service.steps.checkpoint import InputHashes, setting_hashes
from flows.service.steps.describe import common_metadata
from flows.service.steps.prepare import PreparedRun
from flows.service.steps.tiles import TiledJob
from grids.history.draft import RecordDraft, RecordSeries
from grids.history.index import (
    FORMAT_VERSION,
    HISTORY,
    WARM_UP_DAYS,
    DamagedRecordError,
    NewerRecordError,
    RecordIndex,
)
from grids.history.publishing import is_foreign_store
from grids.history.reading import read_index
from grids.space.grid import Array
from grids.storage.issues import IssueFolder
from grids.storage.location import Location
from grids.weather.dataset import ATTRS
from regionalsim.core.fingerprints import fingerprint
from regionalsim.core.timeline import REVISED_DAYS
from regionalsim.core.words import ENGLISH, text
from regionalsim.forecast.members import Climate
from regionalsim.forecast.products import Dependencies
from regionalsim.forecast.tile import parameter_maps

WEATHER = "weather"
# By the first of a part's inputs that differs. A change in each alters the hashes after it too.
RENEWED_BECAUSE = {
    "software": "the software or the machine has changed",
    "area": "the region or the grid has changed",
    "cells": "the region, the grid of the source's weather or the elevation has changed",
    "days": "another year has become final and will not be revised, or the weather covers other years",
    "parameters": "parameters have changed",
    "weather": "the weather of the final years has been revised",
}


@dataclass(frozen=True)
class PublishedRecord:
    """The record that is already published, and whether this run may replace it."""

    store: Location
    index: RecordIndex | None = None
    reason_to_keep: str = ""  # why this run does not write it

    @classmethod
    def find(cls, config: Config, date: pd.Timestamp) -> Self:
        """Read the published record's index, and decide whether the run for `date` may replace it."""
        store, index = Location(config.out) / HISTORY, None
        if is_foreign_store(store):
            return cls(
                store,
                None,
                "the service did not make it. Rename it, so that the service can write its record there",
            )
        try:
            index = read_index(store)
        except NewerRecordError:
            return cls(store, None, "a later release of regionalsim wrote it")
        except DamagedRecordError:
            pass
        issues = IssueFolder(Location(config.out), lambda *_: None)  # only listed, so nothing points to them
        if (newest := max(issues.complete(), default="")) > f"{date:%F}":
            return cls(store, index, f"this run's date is earlier than the newest issue's, {newest}")
        climate = Climate(**json.loads(index.attributes["parameters"])["climate"]) if index else None
        record_is_observed, run_is_observed = climate == Climate(), config.baseline.climate == Climate()
        if record_is_observed and not run_is_observed:
            return cls(
                store, index, "it was made from the observed weather, and this run has a changed [climate]"
            )
        return cls(store, index)

    @property
    def will_be_written(self) -> bool:
        return not self.reason_to_keep


def weather_dependencies(tiles: TiledJob) -> Dependencies:
    """Return what the record's own weather depends on."""
    climate = tiles.job.cases[0].climate
    return Dependencies(
        fingerprint(climate.model_dump_json()), fingerprint(tiles.job.modelled(tiles.maps)), True
    )


def part_inputs(
    tiles: TiledJob, dependencies: Mapping[str, Dependencies], inputs: Mapping[str, InputHashes]
) -> dict[str, InputHashes]:
    """Return, by source, the hashes that the record keeps of what its final years were made from.

    A source that no run can reuse gets those that stay the same from day to day. They serve only to tell
    the operator what has changed.
    """
    parameters = {WEATHER: dependencies[WEATHER].parameters or ""}
    for case in tiles.job.baselines:
        sections = [getattr(case.model, name).model_dump_json() for name in case.model.sections()]
        rasters = sorted(parameter_maps(case, tiles.maps).items())
        parameters[case.name] = fingerprint(sections, rasters, case.climate.model_dump_json())
    days = fingerprint(str(tiles.job.timeline.first_day))
    return {
        source: inputs[source]
        or setting_hashes(dependencies[source], tiles) | {"days": days, "parameters": parameter_hash}
        for source, parameter_hash in parameters.items()
    }


def _series(config: Config, tiles: TiledJob) -> Iterator[tuple[str, RecordSeries]]:
    """Yield the name and description of each series that the record will hold."""
    for model in (case.model for case in tiles.job.baselines):
        for variable in model.recorded_series():
            attributes = replace(variable, model=model.name).label(xr.DataArray()).attrs
            packing = "exact" if variable.name in model.compared_series() else "rounded"
            yield variable.name, RecordSeries(model.name, packing, attributes)  # type: ignore[arg-type]
    if config.history.include_weather:
        yield "tas", RecordSeries(WEATHER, "smooth", ATTRS["tas"] | {"long_name": "Daily mean temperature"})
        yield "pr", RecordSeries(WEATHER, "exact", ATTRS["pr"] | {"long_name": "Daily rain"})


def start_draft(
    config: Config,
    tiles: TiledJob,
    published: PublishedRecord,
    inputs: Mapping[str, InputHashes],
    folder: Path,
) -> RecordDraft:
    """Return this run's record, which keeps the published final years that were made from the same inputs."""
    timeline, (chunk_side, tile_side) = tiles.job.timeline, tiles.sides
    parts = published.index.parts if published.index else []
    store = Location(published.store.path) if published.store.local else published.store
    draft = RecordDraft(
        folder=folder,
        store=store,
        grid=tiles.grid,
        days=timeline.history[timeline.spin_up_days :],
        final_days=timeline.checkpoint_day - timeline.spin_up_days,
        sides={"final": chunk_side, "recent": tile_side},
        series=dict(_series(config, tiles)),
        kept={},
    )
    unchanged_parts = (part for part in parts if part.inputs and part.inputs == inputs.get(part.source))
    return replace(
        draft, kept={part.source: part for part in unchanged_parts if draft.is_laid_out_like(part)}
    )


def _day_checksums(prepared: PreparedRun) -> Array:
    """Return a 32-bit checksum of each day's temperature and rain."""
    tas, pr = prepared.weather.day_digests.values()
    return np.asarray(tas + 3 * pr).astype(">u4")


def _comments(tiles: TiledJob, draft: RecordDraft, metadata: Metadata) -> dict[str, str]:
    """Return each series' `comment`: the warnings, limits and providers' notices that must stay with it."""
    warnings, notices = (
        [one.en for one in texts] for texts in (warnings_among(metadata.notes), metadata.notices)
    )
    comments = dict.fromkeys(draft.series, " ".join([*warnings, *notices]))
    for model in (case.model for case in tiles.job.baselines):
        limit = model.species.range_limit
        caveat = (
            [ENGLISH("note.mask_with", map=f"an issue's {limit.map}", reason=limit.reason)] if limit else []
        )
        for variable in model.recorded_series():
            comments[variable.name] = " ".join([*warnings, f"{SHORT_LIMIT.en}.", *caveat, *notices])
    return comments


def finish_draft(
    config: Config,
    tiles: TiledJob,
    draft: RecordDraft,
    maps: Mapping[str, Array],
    inputs: Mapping[str, InputHashes],
) -> None:
    """Write the draft's index and metadata. `maps` has each series' days of warm-up."""
    models, timeline = tiles.prepared.models(config), tiles.job.timeline
    notes = [
        *tiles.prepared.notes,
        *departure_notes(models, config.baseline.as_metadata()),
        *spin_up_notes(timeline),
    ]
    shared_fields = common_metadata(xr.Dataset(), text("title.record"), config, tiles.prepared, notes)
    metadata = RecordMetadata(
        **shared_fields,
        format_version=FORMAT_VERSION,
        weather_warnings=list(tiles.prepared.weather_warnings),
        source_changes=list(tiles.prepared.source_changes),
    )
    draft.finish(
        {
            name: maps[WARM_UP_DAYS.format(name)]
            for name, series in draft.series.items()
            if series.source != WEATHER
        },
        inputs,
        attributes={name: value for name, value in metadata.attributes().items() if name != "maps"},
        comments=_comments(tiles, draft, metadata),
        provisional_days=REVISED_DAYS,
        weather_checksums=_day_checksums(tiles.prepared).tobytes().hex(),
    )


def _revised_days(index: RecordIndex, draft: RecordDraft, prepared: PreparedRun) -> pd.DatetimeIndex:
    """Return the days whose weather differs from that which the published record was made from."""
    before = pd.Series(np.frombuffer(bytes.fromhex(index.weather_checksums), ">u4").astype("i8"), index.days)
    before, now = before.align(pd.Series(_day_checksums(prepared).astype("i8"), draft.days), "inner")
    return before.index[before != now]


def _reason_for_renewal(before: InputHashes, now: InputHashes, has_other_models: bool) -> str | None:
    """Return why a source's final years were not kept, or None if they are run afresh every day anyway."""
    cause = next((name for name in RENEWED_BECAUSE if before.get(name) != now.get(name)), None)
    if cause is None:  # a part that could be reused was laid out differently
        return RENEWED_BECAUSE["software"] if "weather" in now else None
    if cause == "area" and has_other_models:
        return "a model was added or dropped, which changed the area that is modelled"
    return RENEWED_BECAUSE[cause]


def describe_changes(
    published: PublishedRecord, draft: RecordDraft, inputs: Mapping[str, InputHashes], prepared: PreparedRun
) -> Iterator[str]:
    """Yield sentences for the operator on what this run renews in the record, and why.

    They also say if the record is left unchanged, loses a source or its earliest days, or has revised
    weather.
    """
    index = published.index
    if not published.will_be_written:
        if published.store.exists():
            yield f"{published.store} is left as it is, because {published.reason_to_keep}."
        return
    if index is None:
        yield "The record was built from the first day of weather, because it was missing or damaged."
        return
    sources, sources_by_reason = (
        dict.fromkeys(one.source for one in draft.series.values()),
        dict[str, list[str]](),
    )
    published_inputs = {part.source: part.inputs for part in index.parts if part.period == "final"}
    has_other_models = bool((published_inputs.keys() ^ sources.keys()) - {WEATHER})
    for source in (one for one in sources if one not in draft.kept):
        if source not in published_inputs:
            sources_by_reason.setdefault("those series are new to the record", []).append(source)
        elif reason := _reason_for_renewal(published_inputs[source], inputs[source], has_other_models):
            sources_by_reason.setdefault(reason, []).append(source)
    for reason, names in sources_by_reason.items():
        yield f"The record was recomputed from its first day for {', '.join(names)}, because {reason}."
    if dropped := [source for source in published_inputs if source not in sources]:
        yield f"The record no longer holds {', '.join(dropped)}, which this run does not include."
    if index.first_day < draft.days[0].date():
        yield (
            f"The record used to start on {index.first_day}. It now starts on {draft.days[0]:%F}, "
            "which is the first day of this run's weather."
        )
    # A day's checksum covers all the cells that were read, so it shows a revision only if those are the same.
    same_cells = any(
        published_inputs[one].get("cells") == inputs[one]["cells"]
        for one in sources
        if one in published_inputs
    )
    if same_cells and len(days := _revised_days(index, draft, prepared)):
        span = (
            f"{days[0]:%F}"
            if len(days) == 1
            else f"{len(days):,} days between {days[0]:%F} and {days[-1]:%F}"
        )
        yield f"The weather of {span} has been revised, and the record now uses the revised values."

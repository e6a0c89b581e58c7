"""Put the sections together, and write the page with its files."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.cli.commands.validate.abundance import abundance_section
from flows.cli.commands.validate.finds import read_finds
from flows.cli.commands.validate.presence import presence_section
from flows.cli.commands.validate.published import published_section
from flows.cli.commands.validate.refit import CONFIGURATION
from flows.cli.commands.validate.seasons import seasons_section
from flows.cli.commands.validate.second_opinion import second_opinion_section
from flows.cli.commands.validate.sensitivity import sensitivity_section
from flows.cli.commands.validate.study import Evidence, Study
from flows.config.input_files import spare_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import departure_notes
from flows.progress import say, working
from flows.service.pipeline import check_before_starting
from grids.storage.location import Location
from regionalsim.forecast.members import Climate
from regionalsim.models.registry import MODELS

RESULTS = "results.md"


def _page(study: Study) -> Iterator[str]:
    config, evidence = study.config, study.evidence
    prepared = study.prepared(config.region) if config.weather.paths else None
    finds = read_finds(study, evidence.records) if prepared and evidence.records else None
    no_weather = ["Not run, for want of `--weather`."]
    no_records = ["Not run, for want of `--weather` and `--records`."]
    skipped = no_weather if evidence.sensitivity else ["Not run, as asked."]
    sections: dict[str, Iterable[str]] = {
        "Published results": published_section(study),
        "The vinchuca's season": seasons_section(study, prepared) if prepared else no_weather,
        "Vinchuca presence": presence_section(study, finds) if finds else no_records,
        "Vinchuca records": abundance_section(study, finds) if finds else no_records,
        "The two pasture models": second_opinion_section(study, prepared) if prepared else no_weather,
        "Sensitivity": sensitivity_section(study, prepared) if prepared and evidence.sensitivity else skipped,
    }
    yield "# Validation results"
    yield from (one.en for one in departure_notes(MODELS, config.baseline.recorded() | {"rasters": {}}))
    if config.baseline.rasters or config.baseline.climate != Climate():
        yield "The configuration's rasters and `[climate]` are not used on this page."
    yield (
        study.warning
        + " Written by `regionalsim validate`. The project's docs/validation.md gives the methods."
    )
    for title, paragraphs in sections.items():
        with working(title):
            yield from [f"## {title}", *paragraphs]


def _spare_inputs(config: Config, evidence: Evidence, out: str, names: Iterable[str]) -> None:
    stations = evidence.station, evidence.tandil, evidence.general_pico
    outputs = [("--out", (Location(out) / name).local) for name in names]
    spare_inputs(config, outputs, *stations, evidence.records, evidence.elevation)


def validate(evidence: Evidence, config_file: Path | None, options: dict[str, Any], out: str) -> None:
    config = load_config(config_file, options | {"models": ["pasture", "house"]})
    _spare_inputs(config, evidence, out, [RESULTS, CONFIGURATION] if evidence.records else [RESULTS])
    check_before_starting(config)
    with TemporaryDirectory(dir=config.compute.work_dir) as work:
        study = Study(config, evidence, Path(work))
        page = "\n\n".join(paragraph.strip() for paragraph in _page(study)) + "\n"
    _spare_inputs(config, evidence, out, study.files)
    for name, content in (study.files | {RESULTS: page.encode()}).items():
        (Location(out) / name).write(content)
    print(page)
    say(f"Wrote {Location(out) / RESULTS} and its figures.")
    refitted = Location(out) / CONFIGURATION
    if CONFIGURATION in study.files:
        say(f"Wrote {refitted}, for `run --config`. Read the page's warnings first.")
    elif evidence.records:
        stale = f" {refitted} is from an earlier run." if refitted.exists() else ""
        say(f"Warning: the presence index was not refitted; the page says why.{stale}")

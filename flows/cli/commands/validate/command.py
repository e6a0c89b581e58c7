"""Put the sections together, and write the page with its files."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.cli.commands.validate.abundance import abundance_section
from flows.cli.commands.validate.finds import read_field_records
from flows.cli.commands.validate.presence import presence_section
from flows.cli.commands.validate.published import published_section
from flows.cli.commands.validate.refit import REFIT_FILE
from flows.cli.commands.validate.seasons import seasons_section
from flows.cli.commands.validate.second_opinion import second_opinion_section
from flows.cli.commands.validate.sensitivity import sensitivity_section
from flows.cli.commands.validate.study import Study, ValidationOptions
from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import departure_notes
from flows.progress import progress_step, say
from flows.service.pipeline import check_before_starting
from grids.storage.location import Location
from regionalsim.forecast.members import Climate
from regionalsim.models.registry import MODELS

RESULTS = "results.md"


def _page_paragraphs(study: Study) -> Iterator[str]:
    """Run every section that has its inputs, and yield the page's Markdown paragraphs."""
    config, given = study.config, study.options
    prepared = study.prepare_weather(config.region) if config.weather.paths else None
    finds = read_field_records(study, given.records) if prepared and given.records else None
    no_weather = ["Not run, for want of `--weather`."]
    no_records = ["Not run, for want of `--weather` and `--records`."]
    skipped = no_weather if given.sensitivity else ["Not run, as asked."]
    sections: dict[str, Iterable[str]] = {
        "Published results": published_section(study, prepared),
        "The vinchuca's season": seasons_section(study, prepared) if prepared else no_weather,
        "Vinchuca presence": presence_section(study, finds) if finds else no_records,
        "Vinchuca records": abundance_section(study, finds) if finds else no_records,
        "The two pasture models": second_opinion_section(study, prepared) if prepared else no_weather,
        "Sensitivity": sensitivity_section(study, prepared) if prepared and given.sensitivity else skipped,
    }
    yield "# Validation results"
    yield from (one.en for one in departure_notes(MODELS, config.baseline.as_metadata() | {"rasters": {}}))
    if config.baseline.rasters or config.baseline.climate != Climate():
        yield "The configuration's rasters and `[climate]` are not used on this page."
    yield (
        study.synthetic_warning
        + " Written by `regionalsim validate`. The project's docs/validation.md gives the methods."
    )
    for title, paragraphs in sections.items():
        with progress_step(title):
            yield from [f"## {title}", *paragraphs]


def _check_outputs(config: Config, given: ValidationOptions, out: str, names: Iterable[str]) -> None:
    """Raise `InputError` if writing the named files in `out` would overwrite an input."""
    stations = given.station, given.tandil, given.general_pico
    outputs = [("--out", (Location(out) / name).local) for name in names]
    refuse_overwriting_inputs(config, outputs, *stations, given.records, given.elevation)


def validate(given: ValidationOptions, config_file: Path | None, options: dict[str, Any], out: str) -> None:
    """Write the validation page and its files in `out`, and print the page."""
    config = load_config(config_file, options | {"models": ["pasture", "house"]})
    _check_outputs(config, given, out, [RESULTS, REFIT_FILE] if given.records else [RESULTS])
    check_before_starting(config)
    with TemporaryDirectory(dir=config.compute.work_dir) as work:
        study = Study(config, given, Path(work))
        page = "\n\n".join(paragraph.strip() for paragraph in _page_paragraphs(study)) + "\n"
    _check_outputs(config, given, out, study.files)
    for name, content in (study.files | {RESULTS: page.encode()}).items():
        (Location(out) / name).write(content)
    print(page)
    say(f"Wrote {Location(out) / RESULTS} and its figures.")
    refitted = Location(out) / REFIT_FILE
    if REFIT_FILE in study.files:
        say(f"Wrote {refitted}, for `run --config`. Read the page's warnings first.")
    elif given.records:
        stale = f" {refitted} is from an earlier run." if refitted.exists() else ""
        say(f"Warning: the presence index was not refitted; the page says why.{stale}")

"""`plan` for one site: print the best calendar of treatments, and save it as a table or a page."""

from pathlib import Path
from typing import Any, NamedTuple

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.config.input_files import refuse_overwriting_inputs
from flows.config.settings import Config
from flows.issue.notes import SHORT_LIMIT, warnings_among
from flows.progress import progress_step, say
from flows.report.documents.agency import agency_of
from flows.report.documents.blocks import Banner, Bullets, Document
from flows.report.documents.plan_page import PAGE_FORMATS, plan_blocks
from flows.report.tables.plans import TABLE_SUFFIXES, site_table
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.core.words import Words
from regionalsim.models.base import Model
from regionalsim.models.planning import Planner


class PlanFiles(NamedTuple):
    """Where to save a site's plan."""

    table: Path | None
    page: Path | None

    def check(self, config: Config, weather_file: str) -> None:
        """Raise `InputError` if a file's format is unknown, or if it would overwrite an input."""
        for option, path, suffixes in (
            ("--out", self.table, TABLE_SUFFIXES),
            ("--page", self.page, PAGE_FORMATS),
        ):
            if path and path.suffix.lower() not in suffixes:
                raise InputError(f"For a site, {option} names a file that ends in {' or '.join(suffixes)}.")
        refuse_overwriting_inputs(config, [("--out", self.table), ("--page", self.page)], weather_file)


def plan_site(
    kind: type[Model], planner: Planner[Any], config: Config, request: SiteRequest, files: PlanFiles
) -> None:
    """Print the best plans for one site with their warnings, and write the files that are asked for."""
    files.check(config, request.file)
    agency, words, planning = agency_of(config.report), Words(config.report.language), config.planning
    site = read_site(request, config, [kind], with_treatments=False)
    scenario = site.scenario_at_site(config.baseline)
    with progress_step("Trying every plan"):
        plans = planner.search(planning, scenario.climate.applied_to(site.weather), scenario.maps_for(kind))
    warnings = list(map(words, [*warnings_among(site.notes), *planner.treatment_warnings(planning)]))
    sections = planner.sections(planning, plans, words)
    cautions = [*map(words, planner.cautions(planning, plans)), f"{words(SHORT_LIMIT)}."]
    print(*warnings, *(line for section in sections for line in section.lines()), *cautions, sep="\n")

    title, last_day = words(planner.title), site.weather.indexes["time"][-1].date()
    if files.table:
        records, suffix = planner.records(planning, plans), files.table.suffix.lower()
        table = site_table(records, [*warnings, *cautions], title, last_day, words, suffix)
        Location(str(files.table)).write(table)
    if files.page:
        subtitle = words("plan.page.subtitle", site=site.name, date=last_day)
        blocks = [*([Banner(warnings)] if warnings else []), *plan_blocks(sections), Bullets(cautions)]
        page = Document(title, subtitle, words(SHORT_LIMIT), words.language, last_day, agency, blocks)
        Location(str(files.page)).write(PAGE_FORMATS[files.page.suffix.lower()](page))
    for path in filter(None, files):
        say(f"Wrote {path}")

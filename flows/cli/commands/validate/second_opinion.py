"""Measure how far the two pasture models agree with each other."""

from collections.abc import Iterator

import numpy as np

from flows.cli.commands.validate.study import Study, markdown_table
from flows.service.steps.prepare import PreparedRun
from flows.service.steps.tiles import TiledJob
from grids.space.regions import provinces
from grids.space.zonal import Zones
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.products import IssueJob
from regionalsim.forecast.scenarios import Scenario


def second_opinion_section(study: Study, prepared: PreparedRun) -> Iterator[str]:
    """Yield a Markdown table of the two pasture models' agreement in each province."""
    if "cattle" not in prepared.regions:
        yield "Not run: the weather does not reach the cattle region."
        return
    timeline = Timeline(prepared.timeline.first_day, prepared.timeline.issue_date, Ensemble(horizon=0))
    job, given = IssueJob.with_maps(
        timeline, regions=prepared.masks(), baseline=Scenario(study.parameters), models=["pasture", "gloworm"]
    )
    tiles = TiledJob(job, given, prepared)
    maps = tiles.labelled(tiles.run())
    inside = provinces().set_index("name").geometry[prepared.regions["cattle"].provinces]
    zones = Zones([*inside, inside.union_all()], prepared.weather.grid)
    agreement = maps.get("pasture_agreement", maps["pasture_correlation"] * np.nan)
    shares = [zones.mean((agreement == kind).where(agreement.notnull()).values) for kind in (1, 3)]
    table = zip([*inside.index, "all"], zones.mean(maps["pasture_correlation"].values), *shares, strict=True)
    rows = [
        (name, f"{rho:.2f}", f"{same:.0%}", f"{opposite:.0%}")
        for name, rho, same, opposite in table
        if np.isfinite(rho)
    ]
    yield markdown_table(
        (
            "province",
            "rank correlation",
            f"same standing on {timeline.issue_date:%F}",
            "opposite standing",
        ),
        rows,
    )

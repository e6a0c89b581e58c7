"""Lay out the part of a place's page that is about its calves and their doses."""

import math
from collections.abc import Iterator

from flows.report.documents.blocks import Banner, Block, Heading, Paragraph, Picture, TableBlock, TableCell
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.drawing import PALE_BLUE
from flows.report.figures.farm_chart import farm_chart
from flows.report.places.farm_plans import WORTHWHILE_POINTS, FarmPlan
from regionalsim.analysis.farms import drug_name
from regionalsim.core.words import Words
from regionalsim.models.plan_layout import reduction_in_words


def next_dose_in_words(plan: FarmPlan, words: Words) -> str:
    """Return the date and drug of the first advised dose, or that none is advised."""
    for first in plan.advised.head(1).to_dict("records"):
        return words(
            "places.farm.dose", drug=drug_name(first["drug"]), date=words.day_and_month(first["date"])
        )
    return words("places.farm.change_drug") if plan.lacks_a_drug else words("places.farm.no_dose")


def _state(plan: FarmPlan, words: Words) -> Iterator[str]:
    """Yield sentences on the weaning, the doses given, and the calves' worms and eggs today."""
    farm = plan.farm
    yield words("places.farm.weaning", date=farm.weaning)
    given = [
        words("places.farm.dose", drug=drug_name(one.drug), date=words.day_and_month(one.date))
        for one in farm.doses
    ]
    yield words("places.farm.given", doses=given) if given else words("places.farm.none_given")
    if not math.isnan(plan.now("worms", "clean")):
        worms, grazed_worms, epg, grazed_epg = (
            float(f"{plan.now(series, paddock):.2g}")
            for series in ("worms", "epg")
            for paddock in ("clean", "grazed")
        )
        yield words(
            "places.farm.now",
            worms=round(worms),
            epg=round(epg),
            grazed_worms=round(grazed_worms),
            grazed_epg=round(grazed_epg),
        )


def _plans_table(plan: FarmPlan, words: Words) -> TableBlock:
    """Return a row for each number of further doses, with the advised one shaded."""
    rows, advised = [], len(plan.advised)
    for count, doses in plan.doses.groupby("doses"):
        listed = [
            words("places.farm.dose", drug=drug_name(drug), date=words.day_and_month(date))
            for drug, date in zip(doses["drug"], doses["date"], strict=True)
        ]
        first = doses.iloc[0]
        saved = [reduction_in_words(first[f"reduction_{one}"], words) for one in ("clean", "grazed")]
        cells = ["; ".join(listed), str(count), *saved, words.number(first["adds"], 0)]
        rows.append([TableCell(one, PALE_BLUE if count == advised else "") for one in cells])
    header = [
        words("places.column.next_doses"),
        words("places.column.plan"),
        words("places.column.saves_clean"),
        words("places.column.saves_grazed"),
        words("places.column.adds"),
    ]
    return TableBlock(header, rows, [5, 1, 1.5, 1.5, 1.5], text_columns=1)


def farm_blocks(plan: FarmPlan, words: Words, queue: DrawQueue) -> Iterator[Block]:
    """Yield the calves' state and course, the next doses, and when to count eggs."""
    planner, planning, plans, course, _ = plan.results
    yield Heading(words("places.heading.calves"), 2)
    yield Paragraph(" ".join(_state(plan, words)))
    chart = farm_chart(course, plan.today, [one.date for one in plan.farm.doses], words)
    yield Picture(queue.add(chart), words("places.chart.worms"), is_elastic=True)
    yield Heading(words("places.heading.doses"), 2)
    if plan.warnings:
        yield Banner(list(map(words, plan.warnings)))
    if len(advised := plan.advised):
        first = advised["date"].iloc[0]
        advice = words("places.farm.advised", count=len(advised), dose=next_dose_in_words(plan, words))
        counts = words(
            "places.farm.count_eggs",
            before=words.day_and_month(first),
            after=words.day_and_month(plan.recount_date(first)),
        )
        yield Paragraph(counts, advice)
    elif plan.lacks_a_drug:
        yield Paragraph(words("places.farm.test_another"), words("places.farm.none_with_drug"))
    else:
        yield Paragraph(words("places.farm.count_monthly"), words("places.farm.none_advised"))
    yield _plans_table(plan, words)
    method = words("places.farm.method", years=plans.attrs["years"], points=WORTHWHILE_POINTS)
    drugs = words("places.farm.drugs", drugs=planner.described_drugs(planning))
    yield Paragraph(" ".join([drugs, method, words("deworming.caution.resistance")]), small=True)

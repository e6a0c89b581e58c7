"""Give the statistics of an indicator's outlook the names and legends that they are published under."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal, NamedTuple, get_args

from regionalsim.core.arrays import Floats
from regionalsim.core.statistics import PERCENTILE_BREAKS
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import PERCENT, Variable, grouped_variable, qualified_title
from regionalsim.core.words import NO_TEXT, Text, text
from regionalsim.forecast.outlook import PERCENTILES
from regionalsim.models.base import Indicator

LeadMap = Literal["risk", "value", "chance_high", "percentile", "ratio"]
Curve = Literal["expected", "p10", "p90", "normal_p10", "normal_p50", "normal_p90"]
NORMAL_CURVES: tuple[Curve, ...] = ("normal_p10", "normal_p50", "normal_p90")


class OutlookProduct(NamedTuple):
    """A published variable, and where `Outlook.statistics` has its values."""

    variable: Variable
    statistic: str
    place: int | None = None  # among the percentiles or the leads

    def values(self, statistics: dict[str, Floats]) -> Floats:
        """Return this variable's values, from the result of `Outlook.statistics`."""
        found = statistics[self.statistic]
        return found if self.place is None else found[:, self.place]


def lead_name(prefix: str, kind: str, lead: int) -> str:
    """Return the name of a topic's map at a lead in days, such as `pasture_risk_d030`."""
    return f"{prefix}_{kind}_d{lead:03d}"


def curve_name(series: str, curve: str) -> str:
    """Return the name of one of a series' curves, such as `pasture_l3_p90`."""
    return f"{series}_{curve}"


def lead_text(lead: int) -> Text:
    """Return the phrase for a lead in days, which is "now" for 0."""
    return text("lead.ahead", count=lead) if lead else text("lead.now")


def _value_variable(indicator: Indicator) -> Variable:
    """Return the variable that the risk classes apply to: the series, or its trailing mean."""
    days, series = indicator.mean_days, indicator.series
    if days == 1:
        return series
    return replace(series, name=indicator.value_series, unit=text("unit.mean", unit=series.unit, days=days))


def _curve_variable(variable: Variable, curve: str, qualifier: Text) -> Variable:
    """Return the variable of one of a series' curves, with `qualifier` added to its title."""
    return replace(
        variable, name=curve_name(variable.name, curve), title=qualified_title(variable.title, qualifier)
    )


def _curve_products(indicator: Indicator, outlook: Collection[str]) -> Iterator[OutlookProduct]:
    """Yield the curves for the statistics named in `outlook`: the means, the percentiles and the normals."""
    value = _value_variable(indicator)
    normal = _curve_variable(value, "normal", text("series.normal"))
    if "mean" in outlook:
        yield OutlookProduct(value, "mean")
    if "expected" in outlook:  # unlike a median, it can be averaged over an area
        yield OutlookProduct(_curve_variable(value, "expected", text("series.expected")), "expected")
    for key, variable in (("band", indicator.series), ("mean_band", value), ("normal", normal)):
        for share, percentile in enumerate(PERCENTILES if key in outlook else ()):
            curve = _curve_variable(
                variable, f"p{percentile}", text("series.percentile", percentile=percentile)
            )
            yield OutlookProduct(curve, key, share)


def _map_kinds(indicator: Indicator, timeline: Timeline) -> dict[str, Variable]:
    """Return the title, unit and legend of each kind of map, as variables that have no name yet."""
    topic = indicator.topic
    map_variable = partial(
        grouped_variable, topic.title, "", subject=topic.prefix, series=indicator.value_series
    )
    unit = _value_variable(indicator).unit
    if indicator.assumes != NO_TEXT:
        unit = qualified_title(unit, indicator.assumes)
    value_map = partial(map_variable, unit=unit, assumes=indicator.assumes, breaks=indicator.thresholds)
    date_map = partial(
        map_variable,
        cf_units=f"days since {timeline.issue_date:%Y-%m-%d}",
        legend="date",
        breaks=(1, *(lead + 1 for lead in timeline.leads[1:] if lead < timeline.horizon)),
    )
    percent_map = partial(map_variable, cf_units="percent")
    blank_note = text("map.unsettled") if indicator.resolution else NO_TEXT
    return {
        "risk": value_map(text("map.risk"), legend="risk"),
        "value": value_map(text("map.value"), cf_units=indicator.series.cf_units, legend="amount"),
        "chance_high": percent_map(
            text("map.chance"), unit=PERCENT, legend="chance", breaks=(10, 30, 50, 70, 90)
        ),
        "percentile": percent_map(
            text("map.percentile"), unit=blank_note, legend="percentile", breaks=PERCENTILE_BREAKS
        ),
        "ratio": map_variable(text("map.ratio"), unit=blank_note, legend="ratio", breaks=(0.5, 0.8, 1.25, 2)),
        "first_high": date_map(text("map.first_high"), unit=text("map.first_high.unit")),
        "peak": date_map(text("map.peak", count=timeline.horizon)),
        "usual_peak_month": map_variable(
            text("map.usual_peak_month"), unit=indicator.assumes, legend="month", subject=""
        ),
    }


def _map_products(
    indicator: Indicator, timeline: Timeline, outlook: Collection[str]
) -> Iterator[OutlookProduct]:
    """Yield the maps for the statistics named in `outlook`, one for each lead where they have leads.

    The risk at lead 0 is yielded twice, once under a name without a lead.
    """
    prefix = indicator.topic.prefix
    for kind, variable in _map_kinds(indicator, timeline).items():
        if kind not in outlook:
            continue
        undated = replace(variable, name=f"{prefix}_{kind}")
        if kind not in get_args(LeadMap):
            yield OutlookProduct(undated, kind)
            continue
        if kind == "risk":
            yield OutlookProduct(undated, kind, 0)
        for index, lead in enumerate(timeline.leads):
            name, title = lead_name(prefix, kind, lead), qualified_title(variable.title, lead_text(lead))
            yield OutlookProduct(replace(variable, name=name, title=title, lead=lead), kind, index)


@lru_cache(32)
def _products(indicator: Indicator, timeline: Timeline, outlook: tuple[str, ...]) -> list[OutlookProduct]:
    """Return the indicator's series, maps and curves, in their published order."""
    series = OutlookProduct(indicator.series, "series")
    return [series, *_map_products(indicator, timeline, outlook), *_curve_products(indicator, outlook)]


def outlook_variables(
    indicator: Indicator, timeline: Timeline, statistics: dict[str, Floats]
) -> list[tuple[Variable, Floats]]:
    """Return the indicator's series, maps and curves, each with the variable that it is published as."""
    return [
        (one.variable, one.values(statistics)) for one in _products(indicator, timeline, tuple(statistics))
    ]

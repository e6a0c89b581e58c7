"""The names and legends under which an indicator's outlook is published."""

from collections.abc import Iterator

import xarray as xr

from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import NO_UNIT, PERCENT, Text, Variable
from regionalsim.forecast.outlook import PERCENTILES
from regionalsim.models.base import Indicator


def lead_name(prefix: str, kind: str, lead: int) -> str:
    return f"{prefix}_{kind}_d{lead:03d}"


def lead_text(lead: int) -> Text:
    return Text(f"in {lead} days", f"a {lead} días") if lead else Text("now", "actual")


def _value(indicator: Indicator) -> Variable:
    days, series = indicator.mean_days, indicator.series
    if days == 1:
        return series
    unit = series.unit.then(Text(f"{days}-day mean", f"media de {days} días"))
    return series.but(name=indicator.value_series, unit=unit)


def _bands(indicator: Indicator, outlook: xr.Dataset) -> Iterator[xr.DataArray]:
    value = _value(indicator)
    normal = value.but(
        name=f"{value.name}_normal", title=value.title.then(Text("past years", "años anteriores"))
    )
    if "mean" in outlook:
        yield value.label(outlook["mean"])
    if "expected" in outlook:  # unlike a median, it can be averaged over an area
        title = value.title.then(Text("mean of the members", "media de los miembros"))
        yield value.but(name=f"{value.name}_expected", title=title).label(outlook["expected"])
    for key, variable in (("band", indicator.series), ("mean_band", value), ("normal", normal)):
        for share, percentile in enumerate(PERCENTILES if key in outlook else ()):
            title = variable.title.then(Text(f"percentile {percentile}", f"percentil {percentile}"))
            named = variable.but(name=f"{variable.name}_p{percentile}", title=title)
            yield named.label(outlook[key].isel(share=share))


def _map_kinds(indicator: Indicator, timeline: Timeline) -> dict[str, Variable]:
    value = _value(indicator).but(breaks=indicator.thresholds)
    dates = Variable(
        "",
        NO_UNIT,
        cf_units=f"days since {timeline.issue_date:%Y-%m-%d}",
        legend="date",
        breaks=(1, *(lead + 1 for lead in timeline.leads[1:] if lead < timeline.horizon)),
    )
    return {
        "risk": value.but(title=Text("risk", "riesgo"), cf_units="1", legend="risk"),
        "value": value.but(title=Text("value", "valor"), legend="amount"),
        "chance_high": Variable(
            "",
            Text("chance of high risk or worse", "probabilidad de riesgo alto o muy alto"),
            PERCENT,
            "percent",
            "chance",
            (10, 30, 50, 70, 90),
        ),
        "percentile": Variable(
            "",
            Text("percentile among past years", "percentil entre años anteriores"),
            cf_units="percent",
            legend="percentile",
            breaks=(10, 100 / 3, 200 / 3, 90),
        ),
        "ratio": Variable(
            "",
            Text("ratio to normal", "cociente respecto de lo normal"),
            legend="ratio",
            breaks=(0.5, 0.8, 1.25, 2),
        ),
        "first_high": dates.but(
            title=Text("first date of likely high risk", "primera fecha de riesgo alto probable"),
            unit=Text("blank: not within the horizon", "en blanco: no ocurre en el horizonte"),
        ),
        "peak": dates.but(title=Text("date of the peak", "fecha del pico")),
    }


def _maps(indicator: Indicator, timeline: Timeline, outlook: xr.Dataset) -> Iterator[xr.DataArray]:
    for kind, variable in _map_kinds(indicator, timeline).items():
        if kind not in outlook:
            continue
        variable = variable.but(
            name=f"{indicator.prefix}_{kind}",
            title=indicator.title.then(variable.title, ": "),
            group=indicator.title,
            subject=indicator.prefix,
            series=indicator.value_series,
        )
        if "lead" not in outlook[kind].dims:
            yield variable.label(outlook[kind])
            continue
        if kind == "risk":
            yield variable.label(outlook[kind].isel(lead=0))
        for index, lead in enumerate(timeline.leads):
            name, title = (lead_name(indicator.prefix, kind, lead), variable.title.then(lead_text(lead)))
            yield variable.but(name=name, title=title, lead=lead).label(outlook[kind].isel(lead=index))


def outlook_variables(indicator: Indicator, timeline: Timeline, outlook: xr.Dataset) -> list[xr.DataArray]:
    return [*_maps(indicator, timeline, outlook), *_bands(indicator, outlook)]

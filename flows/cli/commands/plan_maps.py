"""`plan` for every cell, as labelled maps."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from regionalsim.core.variables import PERCENT, Text, Variable
from regionalsim.models.ostertagia.deworming import dose_counts
from regionalsim.models.planning import Planning
from regionalsim.models.triatoma.control import cycles

CUT = Variable("", Text("", ""), PERCENT, "percent", "amount", (25, 50, 75, 90, 95))


def _chosen(positions: xr.DataArray, options: Sequence[float]) -> xr.DataArray:
    table = np.array([*options, np.nan], "f4")
    return positions.copy(data=table[positions.fillna(-1).values.astype(int)])


def _month(
    name: str, title: Text, group: Text, positions: xr.DataArray, dates: Sequence[str | None]
) -> xr.DataArray:
    """The month, with the day as decimals where it is not the first: 5.14 is 15 May."""
    months = [int(date[:2]) + (int(date[3:]) - 1) / 100 if date else np.nan for date in dates]
    return Variable(name, title, legend="month", group=group).label(_chosen(positions, months))


def _cut(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    return 100 * (1 - after / before.where(before > 0))


def deworming_maps(plans: xr.Dataset, planning: Planning) -> Iterator[xr.DataArray]:
    for count in dose_counts(planning):
        group = Text(f"{count} dose{'s' * (count > 1)} a year", f"{count} dosis por año")
        for dose in range(1, count + 1):
            title = group.then(Text(f"best month for dose {dose}", f"mejor mes para la dosis {dose}"), ": ")
            yield _month(
                f"doses{count}_month{dose}", title, group, plans[f"date_{count}_{dose}"], planning.dose_dates
            )
        cut, before = (_cut(plans["worms_0"], plans[f"worms_{n}"]) for n in (count, count - 1))
        title = group.then(Text("reduction in worms", "reducción de parásitos"), ": ")
        yield CUT.but(name=f"doses{count}_reduction", title=title, group=group).label(cut)
        title = group.then(Text("points gained by the last dose", "puntos que agrega la última dosis"), ": ")
        yield CUT.but(name=f"doses{count}_gain", breaks=(1, 2, 5, 10, 25), title=title, group=group).label(
            cut - before
        )


def vector_maps(plans: xr.Dataset, planning: Planning) -> Iterator[xr.DataArray]:
    group = Text("One spray a year", "Un rociado por año")
    yield _month(
        "spray_month",
        Text("Best month to spray", "Mejor mes para rociar"),
        group,
        plans["spray_date"],
        planning.spray_dates,
    )
    title = Text("Reduction by one spray a year", "Reducción con un rociado por año")
    yield CUT.but(name="spray_reduction", title=title, group=group).label(
        _cut(plans["mean_uncontrolled"], plans["mean_sprayed"])
    )

    yield from _cycle_maps(plans, planning)


def _cycle_maps(plans: xr.Dataset, planning: Planning) -> Iterator[xr.DataArray]:
    group, chosen = Text("Cheapest cycle", "Ciclo más barato"), plans["cycle"]
    options = cycles(planning, plans.attrs["years"])

    def described(name: str, title: Text, unit: Text, breaks: Sequence[float]) -> Variable:
        return Variable(f"cycle_{name}", group.then(title, ": "), unit, "1", "amount", tuple(breaks), group)

    def choice(name: str, title: Text, unit: Text, values: list[float]) -> xr.DataArray:
        variable = described(name, title, unit, sorted(set(values) - {0}) or [1])
        return variable.but(legend="whole").label(_chosen(chosen, values))

    price = Text("US$ a square metre a year", "US$ por metro cuadrado y año")
    costs = _chosen(chosen, [cycle.cost(planning) for cycle in options])
    yield described("cost", Text("cost", "costo"), price, (0.01, 0.02, 0.1, 0.2, 0.4)).label(costs)
    title, unit = (
        Text("meets the target", "cumple la meta"),
        Text("1 yes; 0 only the nearest", "1 sí; 0 solo el más cercano"),
    )
    yield described("meets_target", title, unit, [1]).but(legend="whole").label(plans["meets_target"])
    title, unit = Text("untreated peak", "pico sin tratar"), Text("nymphs and adults", "ninfas y adultos")
    yield described("peak_untreated", title, unit, (10, 50, 200, 400)).label(plans["peak_uncontrolled"])
    left = 100 - _cut(plans["peak_uncontrolled"], plans["peak"])
    yield described("peak_left", Text("peak left", "pico restante"), PERCENT, (2, 5, 10, 25)).label(left)
    title, unit = Text("years between coats", "años entre pinturas"), Text("0 is never", "0 es nunca")
    yield choice("paint_years", title, unit, [cycle.paint_every_years for cycle in options])
    title, unit = Text("spray dose", "dosis del rociado"), Text("0 is none", "0 es sin rociado")
    yield choice("spray_dose", title, unit, [cycle.dose for cycle in options])
    title = Text("sprays only in its last years", "rociados solo en sus últimos años")
    unit = Text("0 is every year", "0 es todos los años")
    yield choice("spray_last_years", title, unit, [cycle.spray_last_years for cycle in options])
    for spray in range(1, planning.most_sprays + 1):
        dates = [
            cycle.spray_dates[spray - 1] if len(cycle.spray_dates) >= spray else None for cycle in options
        ]
        title = group.then(Text(f"month of spray {spray}", f"mes del rociado {spray}"), ": ")
        yield _month(f"cycle_spray_month{spray}", title, group, chosen, dates)

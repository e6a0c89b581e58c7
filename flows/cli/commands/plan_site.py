"""`plan` for one place, as text."""

import datetime as dt
from collections.abc import Iterator

import xarray as xr

from flows.words import DRUGS, Words
from regionalsim.core.variables import Text
from regionalsim.models.ostertagia.deworming import dose_counts
from regionalsim.models.planning import Planning
from regionalsim.models.triatoma.control import Cycle, cycles

RESISTANCE = Text(
    "Caution: every dose selects for drug resistance, which the model leaves out. Use the fewest doses "
    "that pay, check them with egg counts, and follow a veterinarian's advice.",
    "Atención: cada dosis selecciona resistencia a la droga, que el modelo no incluye. Use las menos "
    "posibles, contrólelas con recuentos de huevos y siga el consejo de un veterinario.",
)
RELATIVE_TARGET = Text(
    "Caution: the target is a share of the untreated peak, so it costs most where there are fewest "
    "vinchucas. Read the cost beside that peak.",
    "Atención: la meta es una fracción del pico sin tratar, por lo que cuesta más donde hay menos "
    "vinchucas. Lea el costo junto a ese pico.",
)


def _day(month_day: str, words: Words) -> str:
    return words.day_and_month(dt.date.fromisoformat(f"2000-{month_day}"))


def _cut(before: float, after: float) -> float:
    return 100 * (1 - after / before) if before > 0 else 0.0


def _columns(rows: list[list[str]]) -> Iterator[str]:
    """Numbers to the right, and the last column as it is."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, text in rows:
        yield "  ".join(
            [*(cell.rjust(width) for cell, width in zip(numbers, widths, strict=False)), text]
        ).rstrip()


def deworming_text(plans: xr.Dataset, planning: Planning, words: Words) -> Iterator[str]:
    years, found = plans.attrs["years"], {name: values.item() for name, values in plans.items()}
    drug = words(DRUGS[planning.drug])
    yield words(
        f"Best dates for {drug}, over {years} years of weather:",
        f"Mejores fechas para {drug}, según {years} años de datos:",
    )
    header = words(
        "doses|mean worms|reduction|from the last dose|dates",
        "dosis|parásitos (media)|reducción|por la última dosis|fechas",
    )
    untreated = found["worms_0"]
    rows = [header.split("|"), ["0", words.number(untreated), "", "", ""]]
    for count in dose_counts(planning):
        dates = [
            _day(planning.dose_dates[int(found[f"date_{count}_{n}"])], words) for n in range(1, count + 1)
        ]
        cut, before = (_cut(untreated, found[f"worms_{n}"]) for n in (count, count - 1))
        gain = words.number(cut - before, 0) + words(" points", " puntos")
        rows.append(
            [str(count), words.number(found[f"worms_{count}"]), words.percent(cut), gain, ", ".join(dates)]
        )
    yield from _columns(rows)
    yield words(RESISTANCE)


def cycle_text(cycle: Cycle, planning: Planning, words: Words) -> str:
    parts, every = [], cycle.paint_every_years
    if every:
        often = (
            words(f"every {every} years", f"cada {every} años")
            if every > 1
            else words("every year", "cada año")
        )
        parts.append(
            words("paint {} on {}", "pintar {} el {}").format(often, _day(planning.paint_date, words))
        )
    if cycle.spray_dates:
        dates = words.listed([_day(date, words) for date in cycle.spray_dates])
        when, last = words("every year", "cada año"), cycle.spray_last_years
        if last:
            when = words(
                f"in the last {last} years of each cycle", f"en los últimos {last} años de cada ciclo"
            )
        template = words("spray {} on {} at dose {}", "rociar {} el {} con dosis {}")
        parts.append(template.format(when, dates, words.number(cycle.dose)))
    return "; ".join(parts) or words("no treatment", "sin tratamiento")


def vector_text(plans: xr.Dataset, planning: Planning, words: Words) -> Iterator[str]:
    years, found = plans.attrs["years"], {name: values.item() for name, values in plans.items()}
    yield words(
        f"One spray a year, over {years} years of weather:",
        f"Un rociado por año, según {years} años de datos:",
    )
    usual = found["mean_uncontrolled"]
    rows = [words("mean vinchucas|reduction|date", "vinchucas (media)|reducción|fecha").split("|")]
    rows.append([words.number(usual), "", words("none", "ninguno")])
    for number, date in enumerate(planning.spray_dates):
        mean, best = (
            found[f"mean_after_{date}"],
            words("  <- best", "  <- mejor") * (number == found["spray_date"]),
        )
        rows.append([words.number(mean), words.percent(_cut(usual, mean)), _day(date, words) + best])
    yield from _columns(rows)
    cycle, target = (
        cycles(planning, years)[int(found["cycle"])],
        words.percent(100 * planning.target_peak_share),
    )
    if found["meets_target"]:
        yield words(
            f"Cheapest cycle that keeps the peak under {target}:",
            f"Ciclo más barato que mantiene el pico bajo el {target}:",
        )
    else:
        yield words(
            f"NO cycle keeps the peak under {target}. The nearest:",
            f"NINGÚN ciclo mantiene el pico bajo el {target}. El más cercano:",
        )
    yield f"  {cycle_text(cycle, planning, words)}"
    peaks = (
        words.number(found["peak"]),
        words.number(found["peak_uncontrolled"]),
        words.number(cycle.cost(planning), 4),
    )
    yield words(
        "  peak {} against {} untreated; US$ {} a square metre a year, in materials alone",
        "  pico de {} frente a {} sin tratar; US$ {} por metro cuadrado y año, solo en materiales",
    ).format(*peaks)
    yield words(RELATIVE_TARGET)

"""Which of a station's values are absent: providers' codes, and dry days that were never written down."""

import re

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array
from grids.tables.cells import Table
from grids.tables.column_units import Unit
from grids.weather.quality import COLDEST, HOTTEST
from grids.weather.reading.axes import HIGHEST_VALUE, LOWEST_VALUE

_CODE = re.compile(r"-9+|-?(99+|888+|777+)")  # as digits, wherever the decimal point is
LEAST_CODED_RAIN = 700  # mm in a day
# A possible amount such as 99.9 mm is doubted when it is this frequent and other downpours are rarer.
DOUBTFUL_RAIN, LEAST_REPEATS, LEAST_REPEATED_SHARE = (99, 99.9, 99.99, 999), 5, 0.01
# Even the wettest stations are dry on more of their days than this.
LEAST_DRY_SHARE = 0.2
# Fewer absent days than this cannot be a station's dry days; fewer wet ones cannot show its habit.
LEAST_ABSENT_SHARE, LEAST_WET_DAYS = 0.1, 10
BLANK, DASH, CODE, NO_ROW = "a blank", "a dash", "a code for no data", "no values at all"
_ASK = "Use --blank-rain zero if those days were dry, or --blank-rain missing if they were not measured."


def _rain_codes(table: Table, index: int, numbers: Array, unit: Unit) -> list[float]:
    """Codes that are also possible amounts of rain."""
    codes = []
    for code in DOUBTFUL_RAIN:
        rows, others = np.flatnonzero(numbers == code), numbers[np.isfinite(numbers) & (numbers != code)]
        if not rows.size or not 50 < code * unit.factor < LEAST_CODED_RAIN:
            continue
        too_often = rows.size >= max(LEAST_REPEATS, LEAST_REPEATED_SHARE * len(numbers))
        too_often &= rows.size > others[others > code / 2].size
        if code == 99.99 and (too_often or np.allclose(others, others.round(1))):
            codes.append(code)
        elif too_often:
            raise table.refusal(
                rows[0],
                f"{code:g} under '{table.header[index]}' comes on {rows.size} days, too often for rain. "
                "If it is a code for no data, replace it with S/D.",
            )
    return codes


def without_codes(table: Table, index: int, numbers: Array, unit: Unit, rain: bool) -> Array:
    """In °C or mm. A run of nines is a code only if no weather has that value in the column's own unit."""
    values = numbers.astype("f4").astype("f8") * unit.factor + unit.offset
    impossible = (
        (values < 0) | (values > LEAST_CODED_RAIN) if rain else (values < COLDEST) | (values > HOTTEST)
    )
    codes = [n for n in np.unique(numbers[impossible]) if _CODE.fullmatch(f"{n:g}".replace(".", ""))]
    codes += _rain_codes(table, index, numbers, unit) if rain else []
    values[
        np.isin(numbers, codes) | (impossible & ((numbers < LOWEST_VALUE) | (numbers > HIGHEST_VALUE)))
    ] = np.nan
    return values.astype("f4")


def _hides_dry_days(rain: pd.Series) -> bool:
    """Nearly every value is wet, and there are enough absent days to be the dry ones."""
    dry, wet, absent = (rain == 0).sum(), (rain > 0).sum(), rain.isna().sum()
    return bool(dry < LEAST_DRY_SHARE * (dry + wet) and absent > max(dry, LEAST_ABSENT_SHARE * len(rain)))


def _how_absent(days: pd.DataFrame, cells: pd.Series) -> pd.Series:
    """For each day without an amount of rain, what the table has instead."""
    absent = days[days["pr"].isna()]
    texts = cells.reindex(absent.index).fillna("")
    kinds = np.select(
        [absent.isna().all(axis=1), texts == "", texts.str.fullmatch(r"[-–—.]+")], [NO_ROW, BLANK, DASH], CODE
    )
    return pd.Series(kinds, absent.index)


def rain_by_day(
    days: pd.DataFrame, table: Table, index: int, dates: pd.DatetimeIndex, blank_rain: str | None
) -> tuple[pd.Series, str]:
    """The rain with the user's answer applied, and a clause that says what it changed."""
    rain = days["pr"]
    cells = pd.Series([str(cell) for cell in table.column(index)], dates).groupby(level=0).max()
    kinds = _how_absent(days, cells)
    if kinds.empty or blank_rain == "missing":
        return rain, ""
    is_trace = (rain == 0) & cells.reindex(rain.index).fillna("").str.isalpha()
    amounts, usual = rain[~is_trace], kinds.value_counts().idxmax()
    no_zeros = (amounts > 0).any() and not (amounts == 0).any()
    in_doubt = _hides_dry_days(amounts) or (no_zeros and kinds.isin([BLANK, DASH]).any())
    if blank_rain is None:
        if in_doubt:
            among = kinds.index[kinds == usual]
            raise InputError(
                f"{table.name} has {'no' if no_zeros else 'few'} zeros under '{table.header[index]}', and "
                f"{usual} on {len(among):,} of its days, the first on {among[0]:%F}. {_ASK}"
            )
        return rain, ""
    # Where one mark stands for the dry days, the others still mean that nothing was measured.
    meant_dry = {BLANK, usual} if _hides_dry_days(amounts) or usual == DASH else {BLANK}
    dry = kinds.index[kinds.isin(meant_dry)]
    return rain.mask(
        rain.index.isin(dry), 0
    ), f"; {len(dry):,} days without one are dry, as --blank-rain says"


def check_dry_days_written(rain: pd.Series) -> None:
    """Year by year, since a new observer may stop writing zeros."""
    for year, of_year in rain.groupby(rain.index.year):
        recorded = of_year.loc[of_year.first_valid_index() : of_year.last_valid_index()]
        if (recorded > 0).sum() >= LEAST_WET_DAYS and _hides_dry_days(recorded):
            raise InputError(
                f"In {year} the rain has {(recorded == 0).sum()} zeros and {recorded.isna().sum()} blank or "
                f"absent days. {_ASK} Or leave that year out with --start or --end."
            )

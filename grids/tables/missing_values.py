"""Missing values in a station's table: providers' codes, and dry days that were never written down."""

import re

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array
from grids.tables.cells import Table
from grids.tables.column_units import ColumnUnit
from grids.weather.quality import COLDEST, HOTTEST
from grids.weather.reading.axes import HIGHEST_VALUE, LOWEST_VALUE

_CODE = re.compile(r"-9+|-?(99+|888+|777+)")  # as digits, wherever the decimal point is
MIN_CODED_RAIN = 700  # mm in a day
# A possible amount such as 99.9 mm is doubted when it is this frequent and other downpours are rarer.
DOUBTFUL_RAIN, MIN_REPEATS, MIN_REPEATED_SHARE = (9.99, 99, 99.9, 99.99, 999), 5, 0.01
# Even the wettest stations are dry on more of their days than this.
MIN_DRY_SHARE = 0.2
# Fewer absent days than this cannot be a station's dry days; fewer wet ones cannot show its habit.
MIN_ABSENT_SHARE, MIN_WET_DAYS = 0.1, 10
BLANK, DASH, CODE, NO_ROW = "a blank", "a dash", "a code for no data", "no values at all"
_ASK = "Use --blank-rain zero if those days were dry, or --blank-rain missing if they were not measured."
MIN_DOUBTFUL_RAIN = 50  # mm; a smaller amount is never taken for a code


def _rain_codes(table: Table, index: int, numbers: Array, unit: ColumnUnit) -> list[float]:
    """Return the values, such as 99.99, that could be amounts of rain but are codes for no data here.

    Raise `InputError` for one that is too frequent for rain and yet is not surely a code.
    """
    codes = []
    for code in DOUBTFUL_RAIN:
        rows, other_values = (
            np.flatnonzero(numbers == code),
            numbers[np.isfinite(numbers) & (numbers != code)],
        )
        if not rows.size or not MIN_DOUBTFUL_RAIN < code * unit.factor < MIN_CODED_RAIN:
            continue
        too_often = rows.size >= max(MIN_REPEATS, MIN_REPEATED_SHARE * len(numbers))
        too_often &= rows.size > other_values[other_values > code / 2].size
        if code == 99.99 and (too_often or np.allclose(other_values, other_values.round(1))):
            codes.append(code)
        elif too_often:
            raise table.row_error(
                rows[0],
                f"{code:g} under '{table.header[index]}' comes on {rows.size} days, too often for rain. "
                "If it is a code for no data, replace it with S/D.",
            )
    return codes


def convert_and_mask_codes(table: Table, index: int, numbers: Array, unit: ColumnUnit, rain: bool) -> Array:
    """Return a column in °C or mm, with NaN for its codes for no data.

    A string of nines is a code only if no weather has that value in the column's own unit.
    """
    values = numbers.clip(-1e30, 1e30).astype("f4").astype("f8") * unit.factor + unit.offset  # fits float32
    impossible = (values < 0) | (values > MIN_CODED_RAIN) if rain else (values < COLDEST) | (values > HOTTEST)
    codes = [n for n in np.unique(numbers[impossible]) if _CODE.fullmatch(f"{n:g}".replace(".", ""))]
    codes += _rain_codes(table, index, numbers, unit) if rain else []
    is_fill = impossible & ((numbers < LOWEST_VALUE) | (numbers > HIGHEST_VALUE))
    values[np.isin(numbers, codes) | is_fill] = np.nan
    return values.astype("f4")


def _omits_dry_days(rain: pd.Series) -> bool:
    """Return whether nearly every value is wet, and enough days are absent to be the dry ones."""
    dry, wet, absent = (rain == 0).sum(), (rain > 0).sum(), rain.isna().sum()
    return bool(dry < MIN_DRY_SHARE * (dry + wet) and absent > max(dry, MIN_ABSENT_SHARE * len(rain)))


def _absence_kinds(days: pd.DataFrame, cells: pd.Series) -> pd.Series:
    """Return what the table has on each day without an amount of rain: a blank, a dash, a code or no row."""
    absent = days[days["pr"].isna()]
    texts = cells.reindex(absent.index).fillna("")
    kinds = np.select(
        [absent.isna().all(axis=1), texts == "", texts.str.fullmatch(r"[-–—.]+")], [NO_ROW, BLANK, DASH], CODE
    )
    return pd.Series(kinds, absent.index)


def _commonest_kind(kinds: pd.Series) -> str:
    """Return the commonest kind of absence, counted by spells so that one long outage does not decide."""
    follows_on = kinds.index.to_series().diff().dt.days.eq(1) & kinds.eq(kinds.shift())
    return str(kinds[~follows_on].value_counts().idxmax())


def _years_without_zeros(rain: pd.Series) -> dict[int, pd.Series]:
    """Return the rain of each year that seems to omit its dry days."""
    # Years are judged one by one, since a new observer may stop writing the zeros.
    years = {
        year: of_year.loc[of_year.first_valid_index() : of_year.last_valid_index()]
        for year, of_year in rain.groupby(rain.index.year)
        if (of_year > 0).sum() >= MIN_WET_DAYS
    }
    return {year: recorded for year, recorded in years.items() if _omits_dry_days(recorded)}


def _absences_meaning_dry(amounts: pd.Series, kinds: pd.Series) -> pd.Series:
    """Return which absent days were dry: the blanks, and those with whichever mark stands in for zero.

    Other marks still mean that nothing was measured.
    """
    commonest_mark = _commonest_kind(kinds)
    if _omits_dry_days(amounts) or commonest_mark == DASH:
        return kinds.isin([BLANK, commonest_mark])
    is_dry = kinds == BLANK
    for year in _years_without_zeros(amounts):
        in_year = kinds.index.year == year
        is_dry |= in_year & (kinds == _commonest_kind(kinds[in_year]))
    return is_dry


def apply_blank_rain(
    days: pd.DataFrame, table: Table, index: int, dates: pd.DatetimeIndex, blank_rain: str | None
) -> tuple[pd.Series, str]:
    """Return the daily rain in mm with `--blank-rain` applied, and a clause that says what that changed.

    Without the option, raise `InputError` if the absent days look like dry ones.
    """
    rain = days["pr"]
    texts = pd.Series([str(cell) for cell in table.column(index)], dates)
    if dates.has_duplicates:
        texts = texts.sort_values().groupby(level=0).last()  # `max` would take each day's in Python
    kinds = _absence_kinds(days, texts)
    if kinds.empty or blank_rain == "missing":
        return rain, ""
    is_trace = (rain == 0) & texts.reindex(rain.index).fillna("").str.isalpha()
    amounts = rain[~is_trace]
    if blank_rain == "zero":
        dry_days = kinds.index[_absences_meaning_dry(amounts, kinds)]
        clause = f"; {len(dry_days):,} days without one are dry, as --blank-rain says"
        return rain.mask(rain.index.isin(dry_days), 0), clause
    no_zeros = (amounts > 0).any() and not (amounts == 0).any()
    if _omits_dry_days(amounts) or (no_zeros and kinds.isin([BLANK, DASH]).any()):
        commonest_mark = _commonest_kind(kinds)
        marked_days = kinds.index[kinds == commonest_mark]
        raise InputError(
            f"{table.name} has {'no' if no_zeros else 'few'} zeros under '{table.header[index]}', and "
            f"{commonest_mark} on {len(marked_days):,} of its days, the first on {marked_days[0]:%F}. {_ASK}"
        )
    return rain, ""


def check_dry_days_written(rain: pd.Series) -> None:
    """Raise `InputError` if some year's rain seems to leave its dry days blank."""
    if years := _years_without_zeros(rain):
        year = min(years)
        raise InputError(
            f"In {year} the rain has {(years[year] == 0).sum()} zeros and {years[year].isna().sum()} "
            f"blank or absent days. {_ASK} Or leave that year out with --start or --end."
        )

"""Group places by the dates on which a treatment does well in all of them."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flows.issue.metadata import Benefit
from flows.report.facts.place_facts import PlaceFacts
from grids.space.grid import Array
from regionalsim.models.good_dates import good_dates


class TimingGroup(NamedTuple):
    """Places with the same good dates for a treatment. If it hardly works there, no date is good."""

    places: list[PlaceFacts]
    good: Array  # whether each date is

    def reduction_ranges(self) -> list[tuple[float, float]]:
        """Return, for each case, the least and greatest reduction (%) among the places and good dates.

        With no good date, both are the greatest on any date.
        """
        by_place = np.array([row.benefit for row in self.places]).clip(0)  # (place, case, date)
        if not self.good.any():
            return [(most, most) for most in by_place.max(axis=(0, 2)).tolist()]
        chosen = by_place[..., self.good]
        return list(zip(chosen.min(axis=(0, 2)).tolist(), chosen.max(axis=(0, 2)).tolist(), strict=True))


def timing_groups(rows: Iterable[PlaceFacts], allowed: Array | bool = True) -> list[TimingGroup]:
    """Return the places in groups that share a good date among those `allowed`, in order of first place.

    Dates are judged on the mean of the cases. Places where the treatment hardly works form one group.
    """
    groups: list[TimingGroup] = []
    for row in rows:
        if row.benefit is None:
            continue
        good = good_dates(np.where(allowed, row.benefit.mean(axis=0), -np.inf))
        for position, group in enumerate(groups):
            if (shared := group.good & good).any() or not (group.good | good).any():
                groups[position] = TimingGroup([*group.places, row], shared)
                break
        else:
            groups.append(TimingGroup([row], good))
    return groups


def last_entry(entry: str, today: dt.date) -> dt.date:
    """Return the latest date, up to today, on which the "MM-DD" of the animals' entry fell."""
    return dt.date.fromisoformat(f"{today.year - (f'{today:%m-%d}' < entry)}-{entry}")


def dates_to_come(benefit: Benefit, today: dt.date) -> Array:
    """Return whether each of the benefit's dates is still open to the animals that entered last."""

    def since_entry(date: str) -> tuple[bool, str]:
        return date < (benefit.entry or ""), date

    return np.array([since_entry(date) >= since_entry(f"{today:%m-%d}") for date in benefit.dates])

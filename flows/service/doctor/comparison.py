"""Put a sample of each provider to the tests that a run makes before it archives weather."""

import threading
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
import xarray as xr

from grids.errors import ServiceError
from grids.space.grid import Box, Grid
from grids.weather.archive.join import HISTORY
from grids.weather.climate.area_checks import QUANTITIES, AreaCheck, area_means, quantities_of
from grids.weather.climate.climatology import Quantity
from grids.weather.providers.http import HttpClient
from grids.weather.providers.provider import Provider
from grids.weather.providers.settings import ProviderSettings

PAMPAS = Box(-62, -35, -60, -33)  # for sources whose cost goes by area
CHANGED_UNIT = "The provider may have changed the unit without its label; do not use it until that is clear."
REFERENCE_DAYS, SEARCHED_DAYS = 180, 45
# Over that long, the Pampas' worst droughts have had more than this share of the usual rain.
LEAST_SHARE_OF_USUAL = 0.1
ENOUGH_RAIN_MM = 20  # in a day, for too little to be told from a miss
NAMES: dict[Quantity, str] = {"tas": "temperature", "pr": "rain"}


def _fault(check: AreaCheck, found: str) -> ServiceError:
    return ServiceError(f"Implausible {NAMES[check.quantity]} in the Pampas: {found}. {CHANGED_UNIT}")


def _require_climate(check: AreaCheck, series: pd.Series) -> None:
    """Raise `ServiceError` if the series is far beyond the climate."""
    if len(days := check.beyond_climate(series)):
        raise _fault(check, check.describe(series[days]))
    is_long_rain = check.quantity == "pr" and len(series) >= REFERENCE_DAYS / 2
    if is_long_rain and series.sum() < LEAST_SHARE_OF_USUAL * check.usual(series.index).sum():
        raise _fault(check, check.describe(series))


@dataclass
class Reference:
    """Half a year of POWER's reanalyses in the Pampas, fetched once for all the checks that run at once."""

    settings: ProviderSettings
    today: pd.Timestamp
    _fetched: dict[str, xr.Dataset] | None = None
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def weather(self) -> dict[str, xr.Dataset]:
        """Return the weather of each reanalysis that answers."""
        with self._lock, closing(HttpClient(self.settings)) as http:
            if self._fetched is None:
                self._fetched, days = {}, pd.date_range(end=self.today, periods=REFERENCE_DAYS)
                for name in HISTORY:
                    with suppress(ServiceError):  # its own check tells of that
                        if batches := self.settings.history(name, http, PAMPAS).series(days):
                            self._fetched[name] = xr.concat(batches, "time")
            return self._fetched

    def require_sound(self, name: str) -> None:
        """Raise `ServiceError` if a reanalysis is far from the climate, or is the odd one of the two."""
        weather = self.weather()
        for quantity in QUANTITIES if name in weather else ():
            check = AreaCheck(quantity, Grid.of(weather[name]), PAMPAS)
            series = area_means(weather[name], quantity, PAMPAS)
            for other_name in weather.keys() - {name}:
                other = area_means(weather[other_name], quantity, PAMPAS)
                if len(days := check.faults_against(series, other)):
                    raise _fault(check, check.describe(series[days], other, other_name))
            _require_climate(check, series)

    @cached_property
    def _sound(self) -> list[str]:
        """Return the names of the reanalyses that pass their tests, the one with the latest days first."""
        names = []
        for name in reversed(self.weather()):
            with suppress(ServiceError):
                self.require_sound(name)
                names.append(name)
        return names

    def compare(self, provider: Provider, until: pd.Timestamp, reach: int = 0) -> str:
        """Fetch the wettest recent day, and `reach` days each side, and return a sentence on the result.

        Raise `ServiceError` if it is far from the reference.
        """
        if not self._sound:
            return "It was not compared, since neither of POWER's reanalyses is sound."
        name = provider.name if provider.name in self._sound else self._sound[0]
        weather = self.weather()[name]
        rain = area_means(weather, "pr", PAMPAS)[:until][-SEARCHED_DAYS:]
        days = [rain.idxmax() + pd.Timedelta(days=n) for n in range(-reach, reach + 1)] if len(rain) else []
        if not (batches := list(provider.fetch(pd.DatetimeIndex(days), self.today)) if days else []):
            return f"It was not compared, since it lacks the wettest recent day of {name}."
        sample = xr.concat(batches, "time")
        for quantity in quantities_of(sample):
            check = AreaCheck(quantity, Grid.of(weather), PAMPAS)
            series, other = (area_means(one, quantity, PAMPAS) for one in (sample, weather))
            series = series[series.index.isin(other.index)]
            if len(failed := check.disagreements(series, other, shortest=max(len(series), 1))):
                raise _fault(check, check.describe(series[failed], other, name))
        if rain.max() < ENOUGH_RAIN_MM:
            return "Recent weeks were too dry to show whether it has too little rain."
        return f"Its rain of {rain.idxmax():%F} agrees with {name}'s series."

"""What a user can state about weather files that do not say it themselves."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Accumulation = Literal["interval", "daily_total", "run_total", "whole_day"]


class ReadOptions(BaseModel):
    """The user's options for reading weather: units, variable names, and what to fill or check."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    fill_gaps: bool = False
    temperature_units: str | None = None
    rain_units: str | None = None
    rain_accumulation: Accumulation | None = None
    blank_rain: Literal["zero", "missing"] | None = None  # what an empty cell in a table's rain column is
    # Patterns for the names of files that hold daily extremes under the plain name of temperature.
    minimum_files: tuple[str, ...] = ()
    maximum_files: tuple[str, ...] = ()
    climate_check: bool = True
    # The names in the files, where they are not among the usual ones.
    tasmin: str | None = None
    tasmax: str | None = None
    tas: str | None = None
    pr: str | None = None

"""Transmission among places that hosts visit."""

import math
from numbers import Integral
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.integrate import solve_ivp

from regionalsim.core.arrays import Floats, Values
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, NonNegative, Positive, Section, Share


class Patches(Section):
    """Hosts and vectors shared evenly among places. Rates are per day."""

    hosts: Positive  # N
    vectors: Positive  # M
    places: Annotated[Count, Field(le=2500)]  # κ
    transmission_rate: NonNegative  # b
    recovery: Positive  # g
    vector_death: Positive  # ν
    visiting: Share  # η
    layout: Literal["even", "line", "lattice"] = "even"
    infected_mobility: Share = 1  # f

    @model_validator(mode="after")
    def _square_lattice(self) -> Self:
        if self.layout == "lattice" and math.isqrt(self.places) ** 2 != self.places:
            raise ValueError("a lattice needs a square number of places")
        return self

    def _visits(self) -> tuple[Floats, Floats]:
        """η and η': the time that healthy and infected hosts of each place spend in each other."""
        width = math.isqrt(self.places) if self.layout == "lattice" else self.places
        row, column = np.divmod(np.arange(self.places), width)
        distance = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
        healthy = float(self.visiting) ** (np.sign(distance) if self.layout == "even" else distance)
        return healthy, np.where(distance > 0, healthy * self.infected_mobility, 1.0)

    @property
    def invasion_threshold(self) -> float:
        """The value that b·√(NM/(gν)) must exceed."""
        healthy, infected = self._visits()
        return self.places / math.sqrt(np.abs(np.linalg.eigvals(healthy @ infected.T)).max())

    @property
    def invades(self) -> bool:
        contacts = math.sqrt(self.hosts * self.vectors / (self.recovery * self.vector_death))
        return self.transmission_rate * contacts > self.invasion_threshold

    def spread(self, infected_hosts: Values, days: int) -> tuple[Floats, Floats]:
        """Infected hosts and vectors by (place, day), from so many hosts in each place on day 0."""
        if not isinstance(days, Integral) or days < 1:
            raise ModelInputError(f"days must be a whole number from 1 up, not {days!r}.")
        if np.shape(infected_hosts) not in ((), (1,), (self.places,)):
            raise ModelInputError(
                f"infected_hosts needs one number, or one for each of {self.places} places."
            )
        residents, given = self.hosts / self.places, np.asarray(infected_hosts)
        if not ((given >= 0) & (given <= residents)).all():
            raise ModelInputError(f"infected_hosts must be from 0 to the {residents:g} hosts of a place.")
        healthy, infected = self._visits()

        def change(_: float, now: Floats) -> Floats:
            hosts, vectors = np.split(now, 2)
            to_hosts = (residents - hosts) * (healthy @ vectors)
            to_vectors = (self.vectors / self.places - vectors) * (infected.T @ hosts)
            losses = np.concatenate([self.recovery * hosts, self.vector_death * vectors])
            return self.transmission_rate * np.concatenate([to_hosts, to_vectors]) - losses

        start = np.append(np.broadcast_to(infected_hosts, self.places), np.zeros(self.places))
        course = solve_ivp(change, (0, days), start, "LSODA", np.arange(days + 1), rtol=1e-8, atol=1e-12)
        hosts, vectors = np.split(np.maximum(course.y, 0), 2)
        return hosts, vectors

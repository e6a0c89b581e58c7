"""A model of transmission among places whose hosts visit each other."""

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
    """An infection among places that share hosts and vectors evenly, and whose hosts visit each other.

    Its arguments are given by keyword, and cannot be changed afterwards.

    Parameters
    ----------
    hosts : float
        N, in all places together; over 0.
    vectors : float
        M, likewise. Vectors stay in their place.
    places : int
        κ, from 1 to 2,500.
    transmission_rate : float
        b, per day, for each pair of a host and a vector.
    recovery : float
        g, the rate at which hosts recover, per day; over 0.
    vector_death : float
        ν, the rate at which vectors die, per day; over 0.
    visiting : float
        η (0-1), a host's contact with a neighbouring place, where that with its own is 1.
    layout : {"even", "line", "lattice"}, default "even"
        With "even", all places are neighbours. Otherwise contact is η to the power of the distance, in
        steps along the line or along a square's rows and columns.
    infected_mobility : float, default 1
        f (0-1), the factor on the visits of infected hosts.

    Raises
    ------
    pydantic.ValidationError
        If an argument is absent, unknown or out of range, or a lattice's places are not a square number.

    References
    ----------
    Basáñez, M.-G. and Rodríguez, D. J. (2004). Dinámica de transmisión y modelos matemáticos en
    enfermedades transmitidas por vectores. Entomotropica 19(3):113-134.
    The model is written from the description of its equations 14 to 16.

    Examples
    --------
    >>> from regionalsim.transmission import Patches
    >>> rates = {"transmission_rate": 1e-4, "recovery": 0.02, "vector_death": 0.1}
    >>> village = Patches(hosts=900, vectors=3600, places=9, visiting=0.3, **rates)
    >>> round(village.invasion_threshold, 2), village.invades
    (2.65, True)
    >>> hosts, vectors = village.spread([1, 0, 0, 0, 0, 0, 0, 0, 0], days=365)
    >>> hosts.shape, round(hosts[:, -1].sum())
    ((9, 366), 280)
    """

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
        """Return η and η', the time that healthy and infected hosts of each place spend in each other."""
        width = math.isqrt(self.places) if self.layout == "lattice" else self.places
        row, column = np.divmod(np.arange(self.places), width)
        distance = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
        healthy = float(self.visiting) ** (np.sign(distance) if self.layout == "even" else distance)
        return healthy, np.where(distance > 0, healthy * self.infected_mobility, 1.0)

    @property
    def invasion_threshold(self) -> float:
        """The value (no unit) that b·√(NM/(gν)) must exceed for the infection to invade; 1 for one place."""
        healthy, infected = self._visits()
        return self.places / math.sqrt(np.abs(np.linalg.eigvals(healthy @ infected.T)).max())

    @property
    def invades(self) -> bool:
        """Whether a few infected hosts lead to a lasting infection."""
        contacts = math.sqrt(self.hosts * self.vectors / (self.recovery * self.vector_death))
        return self.transmission_rate * contacts > self.invasion_threshold

    def spread(self, infected_hosts: Values, days: int) -> tuple[Floats, Floats]:
        """Follow the infection from a start with no infected vectors.

        Parameters
        ----------
        infected_hosts : float or array of float
            The number infected in each place on day 0, from 0 to N/κ.
        days : int
            How many days to follow, 1 or more.

        Returns
        -------
        hosts, vectors : numpy.ndarray
            The numbers infected, by (place, day), for days 0 to `days`.

        Raises
        ------
        ModelInputError
            If an argument is out of range, or `infected_hosts` does not match the places.
        """
        if not isinstance(days, Integral) or days < 1:
            raise ModelInputError(f"days must be a whole number from 1 up, not {days!r}.")
        if np.shape(infected_hosts) not in ((), (1,), (self.places,)):
            raise ModelInputError(
                f"infected_hosts needs one number, or one for each of {self.places} places."
            )
        residents, initial_hosts = self.hosts / self.places, np.asarray(infected_hosts)
        if not ((initial_hosts >= 0) & (initial_hosts <= residents)).all():
            raise ModelInputError(f"infected_hosts must be from 0 to the {residents:g} hosts of a place.")
        healthy_visits, infected_visits = self._visits()

        def change(_: float, now: Floats) -> Floats:
            hosts, vectors = np.split(now, 2)
            to_hosts = (residents - hosts) * (healthy_visits @ vectors)
            to_vectors = (self.vectors / self.places - vectors) * (infected_visits.T @ hosts)
            losses = np.concatenate([self.recovery * hosts, self.vector_death * vectors])
            return self.transmission_rate * np.concatenate([to_hosts, to_vectors]) - losses

        start = np.append(np.broadcast_to(infected_hosts, self.places), np.zeros(self.places))
        course = solve_ivp(change, (0, days), start, "LSODA", np.arange(days + 1), rtol=1e-8, atol=1e-12)
        hosts, vectors = np.split(np.maximum(course.y, 0), 2)
        return hosts, vectors

"""The Ross-Macdonald model. Rates are per day."""

import math

from regionalsim.core.section import NonNegative, Positive, Section, Share


class RossMacdonald(Section):
    """The Ross-Macdonald model of an infection that vectors carry among hosts in one place.

    Its arguments are given by keyword, and cannot be changed afterwards.

    Parameters
    ----------
    vectors_per_host : float
        q, 0 or more.
    biting_rate : float
        a, the bites on hosts by one vector in a day.
    to_host : float
        p, the chance (0-1) that an infective vector's bite infects the host.
    to_vector : float
        c, the chance (0-1) that a bite on an infected host infects the vector.
    recovery : float
        g, the rate at which hosts recover, per day; over 0.
    vector_death : float
        ν, the rate at which vectors die, per day; over 0.
    incubation_days : float, default 0
        n, the days from a vector's infection until it is infective.

    Raises
    ------
    pydantic.ValidationError
        If an argument is absent, unknown or out of range.

    References
    ----------
    Basáñez, M.-G. and Rodríguez, D. J. (2004). Dinámica de transmisión y modelos matemáticos en
    enfermedades transmitidas por vectores. Entomotropica 19(3):113-134, equations 1 to 11.

    Examples
    --------
    >>> from regionalsim.transmission import RossMacdonald
    >>> rates = {"to_host": 0.2, "to_vector": 0.05, "recovery": 0.02, "vector_death": 0.1}
    >>> before = RossMacdonald(vectors_per_host=10, biting_rate=0.33, **rates)
    >>> round(before.r0, 3), [round(share, 3) for share in before.equilibrium]
    (5.445, [0.792, 0.116])
    >>> before.control_ratio(RossMacdonald(vectors_per_host=10, biting_rate=0.165, **rates))
    0.25
    """

    vectors_per_host: NonNegative  # q
    biting_rate: NonNegative  # a
    to_host: Share  # p
    to_vector: Share  # c
    recovery: Positive  # g
    vector_death: Positive  # ν
    incubation_days: NonNegative = 0  # n

    @property
    def _outlive_incubation(self) -> float:
        return math.exp(-self.vector_death * self.incubation_days)

    @property
    def vectorial_capacity(self) -> float:
        """C = g·R0, the new infections in hosts that arise from one day of one infected host."""
        bites = self.vectors_per_host * self.biting_rate**2
        return bites * self.to_host * self.to_vector * self._outlive_incubation / self.vector_death

    @property
    def r0(self) -> float:
        """R0 = q·a²·p·c·exp(−νn)/(gν), the hosts that one infected host leads to where none is infected."""
        return self.vectorial_capacity / self.recovery

    @property
    def equilibrium(self) -> tuple[float, float]:
        """The lasting shares (0-1) of hosts infected and of vectors infective; 0 unless R0 exceeds 1."""
        if self.r0 <= 1:
            return 0.0, 0.0
        stability = self.biting_rate * self.to_vector / self.vector_death
        infected_vectors = (1 - 1 / self.r0) * stability / (1 + stability)
        return (self.r0 - 1) / (self.r0 + stability), infected_vectors * self._outlive_incubation

    def control_ratio(self, after: "RossMacdonald") -> float:
        """Return the vectorial capacity after a control measure over that before it (equation 11).

        Parameters
        ----------
        after : RossMacdonald
            The same place under the measure.

        Returns
        -------
        float
            A ratio; below 1, the measure helps.

        Raises
        ------
        ZeroDivisionError
            If there was no transmission before.
        """
        return after.vectorial_capacity / self.vectorial_capacity

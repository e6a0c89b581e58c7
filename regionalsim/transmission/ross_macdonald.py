"""The Ross-Macdonald model. Rates are per day."""

import math

from regionalsim.core.section import NonNegative, Positive, Section, Share


class RossMacdonald(Section):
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
        """C = g·R0."""
        bites = self.vectors_per_host * self.biting_rate**2
        return bites * self.to_host * self.to_vector * self._outlive_incubation / self.vector_death

    @property
    def r0(self) -> float:
        return self.vectorial_capacity / self.recovery

    @property
    def equilibrium(self) -> tuple[float, float]:
        """The shares of hosts infected and of vectors infective; both 0 unless R0 exceeds 1."""
        if self.r0 <= 1:
            return 0.0, 0.0
        stability = self.biting_rate * self.to_vector / self.vector_death
        infected_vectors = (1 - 1 / self.r0) * stability / (1 + stability)
        return (self.r0 - 1) / (self.r0 + stability), infected_vectors * self._outlive_incubation

    def control_ratio(self, after: "RossMacdonald") -> float:
        """Vectorial capacity after a control measure over that before it."""
        return after.vectorial_capacity / self.vectorial_capacity

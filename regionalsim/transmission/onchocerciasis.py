"""A model of onchocerciasis (river blindness), which blackflies carry. Rates are per year."""

import math
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import xarray as xr
from pydantic import Field, StrictBool, model_validator
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import NonNegative, Positive, Section, Share

CAVEAT = "Rebuilt from an incomplete copy of the paper, and uncalibrated: for teaching, not for decisions."
MOST_YEARS, LEAST_AT_START, MOST_AT_START = 10_000, 1e-12, 1e6
_MEANINGS = {
    "worms": "adult worms in a person",
    "microfilariae": "microfilariae per mg of skin",
    "larvae": "infective larvae in a fly",
}
# δM, cM and ζ where they are not given.
_WITHOUT_TEETH, _WITH_TEETH = (0.05, 0.02, 1.67e-5 * YEAR), (2.3e-4, 8.2e-5, 0.074e-5 * YEAR)
_LOADS = np.geomspace(1e-9, 1e9, 3601)  # of microfilariae, among which turning points are looked for


class Equilibrium(NamedTuple):
    """A steady state: worms per person, microfilariae per mg of skin, and infective larvae per fly."""

    worms: float
    microfilariae: float
    larvae: float
    stable: bool


def _checked_number(name: str, value: float, least: float, most: float) -> float:
    """Return `value` as a float, or raise if it is not a number from `least` to `most`."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise ModelInputError(f"{name} must be a number from {least:.3g} to {most:,.0f}, not {value!r}.")
    return float(value)


class Onchocerciasis(Section):
    """Onchocerciasis in one community. **Rebuilt and uncalibrated: for teaching, not for decisions.**

    The equations are rebuilt from the paper's prose, and `human_share` and `limit_in_people` are borrowed
    from other work, so it does not give the paper's numbers. It takes no weather. Rates are per year.
    Its arguments are given by keyword, and cannot be changed afterwards.

    Parameters
    ----------
    annual_biting_rate : float
        Q, the bites on one person in a year, from 0 to 1e9.
    cibarial_teeth : bool, default False
        Whether the flies have teeth that destroy most of a light intake, as *Simulium ochraceum* has and
        *S. damnosum* has not.
    human_share : float, default 0.63
        h, the share (0-1) of the flies' meals that are on people.
    meals : float, default 104
        1/γ, the meals that a fly takes in a year.
    larvae_shed : float, default 0.8
        ω, the share (0-1) of a fly's infective larvae that leave it at a meal.
    establishment_low, establishment_high : float, default 0.07 and 0.003
        δN0 and δN∞, the shares (0-1) of larvae that become adults where few and where very many are
        received. The second may not exceed the first.
    limit_in_people : float, default 0.005
        cN; the share is halfway between those two at 1/cN larvae a year.
    mating, female_share : float, default 1 and 0.5
        φ and s, the chance (0-1) that a female worm is mated, and the share (0-1) of worms that are female.
    fecundity : float, default 0.667
        F, the microfilariae per mg of skin that a mated female adds in a year.
    uptake, limit_in_flies : float, optional
        δM and cM: 0.05 and 0.02 without teeth, and 2.3e-4 and 8.2e-5 with them.
    harm_to_flies : float, optional
        ζ, which adds ζ·m² to the flies' death rate: 1.67e-5 × 365 without teeth, 0.074e-5 × 365 with them.
        It is at least 1e-12.
    human_death, worm_death, microfilaria_death, larva_death, fly_death : float
        μ, σw, σm, σl and ν: 0.02, 0.1, 0.8, 52 and 26.

    Raises
    ------
    pydantic.ValidationError
        If an argument is absent, unknown or out of range.

    References
    ----------
    Basáñez, M.-G. and Rodríguez, D. J. (2004). Dinámica de transmisión y modelos matemáticos en
    enfermedades transmitidas por vectores. Entomotropica 19(3):113-134, table 5 and figures 10 to 12.

    Examples
    --------
    >>> from regionalsim.transmission import Onchocerciasis
    >>> savanna = Onchocerciasis(annual_biting_rate=9000)
    >>> round(savanna.r0, 1), round(savanna.threshold_biting_rate)
    (43.4, 207)
    >>> round(savanna.course(years=10)["worms"][-1].item(), 1)
    99.4
    >>> toothed = Onchocerciasis(annual_biting_rate=9000, cibarial_teeth=True)
    >>> toothed.r0, [one.stable for one in toothed.equilibria]
    (0.0, [False, True])
    """

    annual_biting_rate: Annotated[NonNegative, Field(le=1e9)]  # Q
    cibarial_teeth: StrictBool = False
    human_share: Share = 0.63  # h
    meals: Positive = 104  # 1/γ
    larvae_shed: Share = 0.8  # ω
    establishment_low: Share = 0.07  # δN0
    establishment_high: Share = 0.003  # δN∞
    limit_in_people: NonNegative = 0.005  # cN
    mating: Share = 1  # φ
    female_share: Share = 0.5  # s
    fecundity: NonNegative = 0.667  # F
    uptake: Share | None = None  # δM0 or δM1
    limit_in_flies: NonNegative | None = None  # cM0 or cM1
    harm_to_flies: Annotated[Positive, Field(ge=1e-12)] | None = None  # ζ
    human_death: Positive = 0.02  # μ
    worm_death: NonNegative = 0.1  # σw
    microfilaria_death: NonNegative = 0.8  # σm
    larva_death: NonNegative = 52  # σl
    fly_death: Positive = 26  # ν

    @model_validator(mode="after")
    def _crowding_hinders(self) -> Self:
        if self.establishment_high > self.establishment_low:
            raise ValueError("establishment_high may not exceed establishment_low")
        return self

    @property
    def _fly_parameters(self) -> list[float]:
        """The flies' parameters δM, cM and ζ, as given or else the defaults for their kind."""
        given = self.uptake, self.limit_in_flies, self.harm_to_flies
        usual = _WITH_TEETH if self.cibarial_teeth else _WITHOUT_TEETH
        return [default if own is None else own for own, default in zip(given, usual, strict=True)]

    @property
    def _worm_loss(self) -> float:
        return self.worm_death + self.human_death

    @property
    def _microfilaria_loss(self) -> float:
        return self.microfilaria_death + self.human_death

    @property
    def _microfilariae_per_worm(self) -> float:
        """The microfilariae per mg of skin that one worm adds in a year, φ·s·F."""
        return self.mating * self.female_share * self.fecundity

    def _established(self, received: float) -> float:
        """Return δN(Λ)·Λ, the worms that establish in a year in a person who receives Λ larvae."""
        crowding = self.limit_in_people * received
        return received * (self.establishment_low + self.establishment_high * crowding) / (1 + crowding)

    def _larva_gain(self, m: Any) -> Any:
        """Return a·δM(m), the larvae that a fly gains in a year for each unit of the skin load m."""
        uptake, limit, _ = self._fly_parameters
        share = uptake * m / (1 + limit * m**2) if self.cibarial_teeth else uptake / (1 + limit * m)
        return self.human_share * self.meals * share

    def _larva_loss(self, m: Any) -> Any:
        """Return σl + ν(m) + ω/γ, the yearly rate at which larvae in flies are lost at the load m."""
        return (
            self.larva_death + self.fly_death + self._fly_parameters[2] * m**2 + self.larvae_shed * self.meals
        )

    def _yield_per_bite(self, m: Any) -> Any:
        """Return 1/Q, where Q is the annual biting rate that holds the skin load steady at m.

        It is the larvae in a fly, l(m), over the larvae a year, Λ, that a person needs to keep m.
        """
        if self._microfilariae_per_worm == 0:
            return 0 * m
        worms_needed = (
            self._worm_loss * self._microfilaria_loss / self._microfilariae_per_worm
        )  # a year, for each unit of m
        crowding = self.limit_in_people * worms_needed * m
        # δN at that Λ is the positive root of δ² − (δN0 − crowding)·δ − δN∞·crowding.
        middle, product = (self.establishment_low - crowding) / 2, self.establishment_high * crowding
        far = abs(middle) + np.sqrt(middle**2 + product)
        establishing = np.where(middle >= 0, far, product / np.where(far > 0, far, 1))
        return self._larva_gain(m) / self._larva_loss(m) * establishing / worms_needed

    def _turning_points(self) -> list[float]:
        """Return the skin loads, from 0, between which `_yield_per_bite` only rises or only falls."""
        yields = self._yield_per_bite(_LOADS)
        steps = np.diff(yields)
        moving = np.flatnonzero(abs(steps) > 1e-12 * yields[1:])  # the rest is rounding
        loads = [0.0]
        for before, after in pairwise(moving):
            if (direction := np.sign(steps[before])) != np.sign(steps[after]):
                turn = minimize_scalar(
                    lambda m, direction=direction: -direction * self._yield_per_bite(m),
                    bounds=(_LOADS[before], _LOADS[after + 1]),
                    options={"xatol": 1e-12 * _LOADS[before]},
                )
                loads.append(float(turn.x))
        return loads

    @property
    def r0(self) -> float:
        """R0, the worms that one worm leads to where there are almost none; 0 for flies with teeth."""
        return self.annual_biting_rate * float(self._yield_per_bite(0.0))

    @property
    def threshold_biting_rate(self) -> float:
        """The fewest bites on a person in a year at which the infection can last; `inf` if at none.

        Without teeth, R0 is 1 there. With them, it lasts only from a load over the unstable equilibrium's.
        """
        best = max(float(self._yield_per_bite(m)) for m in self._turning_points())
        return 1 / best if best else math.inf

    @property
    def equilibria(self) -> list[Equilibrium]:
        """The steady states with infection, lightest first.

        Each has `worms`, `microfilariae`, `larvae` and `stable`.

        There are none below the threshold. Above it there is one without teeth, and usually two with them.
        """

        def excess(m: float) -> float:
            return self.annual_biting_rate * float(self._yield_per_bite(m)) - 1

        loads = self._turning_points()
        heaviest = max(2 * loads[-1], 1)
        while excess(heaviest) >= 0:
            heaviest *= 2
        steady_states = []
        for light, heavy in pairwise([*loads, heaviest]):
            if excess(light) * excess(heavy) < 0:
                m = brentq(excess, light, heavy, xtol=1e-300, maxiter=1000)
                worms = m * self._microfilaria_loss / self._microfilariae_per_worm
                larvae = m * self._larva_gain(m) / self._larva_loss(m)
                steady_states.append(Equilibrium(worms, m, larvae, stable=excess(light) > 0))
        return steady_states

    def course(
        self, years: float, worms: float = 1, microfilariae: float = 0, larvae: float = 0
    ) -> xr.Dataset:
        """Follow the infection over time.

        Parameters
        ----------
        years : float
            How long to follow it; from a day to 10,000.
        worms, microfilariae, larvae : float, default 1, 0 and 0
            At the start: w, the adult worms in a person; m, the microfilariae per mg of skin; and l, the
            infective larvae in a fly. Each is from 0 to a million.

        Returns
        -------
        xarray.Dataset
            `worms`, `microfilariae` and `larvae` by `year`, from 0 to `years` in steps of a month or less.

        Raises
        ------
        ModelInputError
            If an argument is out of range.
        """
        years = _checked_number("years", years, 1 / YEAR, MOST_YEARS)
        start_values = zip(_MEANINGS, (worms, microfilariae, larvae), strict=True)
        start = [_checked_number(name, value, 0, MOST_AT_START) for name, value in start_values]
        if 0 < max(start) < LEAST_AT_START:
            raise ModelInputError(
                f"A start with under {LEAST_AT_START} worms or larvae is too small to follow."
            )

        def change(_: float, now: Floats) -> list[float]:
            """Return the yearly change in worms (w), microfilariae (m) and infective larvae."""
            w, m, in_fly = np.maximum(now, 0)
            return [
                self._established(self.annual_biting_rate * in_fly) - self._worm_loss * w,
                self._microfilariae_per_worm * w - self._microfilaria_loss * m,
                self._larva_gain(m) * m - self._larva_loss(m) * in_fly,
            ]

        times = np.linspace(0, years, math.ceil(12 * years) + 1)
        absolute_tolerance = 1e-14 * np.clip(max(start), LEAST_AT_START, 1)
        solution = solve_ivp(
            change, (0, times[-1]), start, "LSODA", times, rtol=1e-8, atol=absolute_tolerance
        )
        if not (solution.success and np.isfinite(solution.y).all()):
            raise ModelInputError("The course cannot be followed with values as extreme as these.")
        series = {
            name: ("year", np.maximum(values, 0), {"long_name": meaning, "comment": CAVEAT})
            for (name, meaning), values in zip(_MEANINGS.items(), solution.y, strict=True)
        }
        return xr.Dataset(series, {"year": times}, {"comment": CAVEAT})

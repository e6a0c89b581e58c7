"""Model *Trypanosoma cruzi* in the reference house, by this project's coupling of bugs to transmission.

`colony` holds the house's daily `fed` bugs (V) and `death_share` (ν), and the outdoor `tas`.
"""

from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.section import NonNegative, Positive, Section, Share
from regionalsim.core.simulator import Maps
from regionalsim.models.triatoma import rates
from regionalsim.models.triatoma.parameters import House, Triatoma

HOSTS = ("people", "dogs", "hens")


class Host(Section):
    """The parameters of transmission for one kind of host.

    `preference` weights its share of the bites. `to_host` and `to_bug` are the chances (0-1) that a bite
    passes the infection each way, and `turnover` is the daily rate at which infected hosts are replaced.
    """

    preference: NonNegative  # w
    to_host: Share  # p
    to_bug: Share  # c
    turnover: Positive  # g
    infected_at_start: Share


class People(Host):
    """The defaults for people."""

    preference: NonNegative = 1
    to_host: Share = 8e-5
    to_bug: Share = 0.03
    turnover: Positive = 5.77e-5
    infected_at_start: Share = 0


class Dogs(Host):
    """The defaults for dogs."""

    preference: NonNegative = 2.45
    to_host: Share = 1e-3
    to_bug: Share = 0.49
    turnover: Positive = 4.75e-4
    infected_at_start: Share = 0.5


class Hens(Host):
    """The defaults for hens, which feed the bugs but cannot be infected."""

    preference: NonNegative = 4.8
    to_host: Share = 0
    to_bug: Share = 0
    turnover: Positive = 1
    infected_at_start: Share = 0


class Transmission(Section):
    """The parameters of *Trypanosoma cruzi* among the bugs and the hosts of a house."""

    people: People = People()
    dogs: Dogs = Dogs()
    hens: Hens = Hens()
    bugs_infected_at_start: Share = 0

    @property
    def hosts(self) -> tuple[Host, ...]:
        return self.people, self.dogs, self.hens


def daily_bites_per_bug(triatoma: Triatoma, house: House, tas: Floats) -> Floats:
    """Return a, the bites that one bug gives in a day, at an outdoor mean of `tas` (°C).

    This project's own: one meal in `feeding_days`, scaled by the appetite in Ferrieres's equation 3.4.
    """
    indoors = rates.indoor_temperature(house, tas)
    return rates.appetite_share(triatoma.eggs, indoors) / triatoma.feeding_days


def _bite_share_per_host(transmission: Transmission, numbers: list[Floats]) -> list[Floats]:
    """Return s_h / N_h, the share (0-1) of all bites that one host of each kind gets; 0 without hosts.

    `numbers` are the people, dogs and hens in a house.
    """
    total = sum(h.preference * n for h, n in zip(transmission.hosts, numbers, strict=True))
    return [host.preference / np.where(total > 0, total, np.inf) for host in transmission.hosts]


def _bites_and_r0(
    transmission: Transmission,
    triatoma: Triatoma,
    house: House,
    tas: Floats,
    fed: Floats,
    death_share: Floats,
    *host_numbers: Floats,
) -> tuple[Floats, Floats]:
    """Return the mean daily bites on a person, and R0 (no unit), by the formulas in docs/transmission.md.

    `tas` (°C outdoors), `fed` (bugs) and `death_share` (0-1 a day) have time last. `host_numbers` are the
    people, dogs and hens in a house.
    """
    numbers = [np.asarray(number) for number in host_numbers]
    biting, shares = daily_bites_per_bug(triatoma, house, tas), _bite_share_per_host(transmission, numbers)
    lifetime_contacts = biting**2 * fed / np.where(death_share > 0, death_share, np.inf)
    host_terms = sum(
        share**2 * number * host.to_host * host.to_bug / host.turnover
        for host, share, number in zip(transmission.hosts, shares, numbers, strict=True)
    )
    bites = np.where(numbers[0] > 0, (biting * fed).mean(axis=-1) * shares[0], np.nan)
    return bites.astype("f4"), (lifetime_contacts.mean(axis=-1) * host_terms).astype("f4")


def transmission_potential(
    transmission: Transmission, triatoma: Triatoma, house: House, colony: xr.Dataset, maps: Maps
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the mean bites on a person in a day, and R0 (no unit), over the colony's days.

    `maps` are those that the colony was run with, which checked them.
    """
    return xr.apply_ufunc(
        partial(_bites_and_r0, transmission, triatoma, house),
        *(colony[name] for name in ("tas", "fed", "death_share")),
        *(maps.get(f"house.{host}", getattr(house, host)) for host in HOSTS),
        input_core_dims=[["time"], ["time"], ["time"], *([] for _ in HOSTS)],
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=["f4", "f4"],
    )


def infection_over_time(
    transmission: Transmission, triatoma: Triatoma, house: House, colony: xr.Dataset
) -> xr.Dataset:
    """Return one site's daily bites per person, and the infected shares (0-1) of bugs, people and dogs.

    Each day's rates are held for the day, and each equation is solved exactly for the others'
    values of that morning, so shares stay within 0-1 however many bugs a spray kills.
    """
    numbers = np.array([getattr(house, host) for host in HOSTS], "f8")
    per_host = np.array(_bite_share_per_host(transmission, list(numbers)))
    to_bug, to_host, turnover, hosts = np.array(
        [(h.to_bug, h.to_host, h.turnover, h.infected_at_start) for h in transmission.hosts]
    ).T
    biting, fed = daily_bites_per_bug(triatoma, house, colony["tas"].values), colony["fed"].values
    bugs, course = transmission.bugs_infected_at_start * fed[0], []
    for a, alive, died in zip(biting, fed, colony["death_share"].values, strict=True):
        exposure = a * (per_host * numbers * to_bug) @ hosts
        force = a * bugs * to_host * per_host
        settles_at = force / (force + turnover)
        hosts = settles_at + (hosts - settles_at) * np.exp(-force - turnover)
        bugs = min(bugs * (1 - died), alive)
        bugs += (alive - bugs) * -np.expm1(-exposure)
        course.append((bugs / alive if alive > 0 else 0.0, hosts[0], hosts[1]))
    infected = np.array(course).T
    infected[:, np.isnan(fed)] = np.nan
    for row, number in enumerate((house.people, house.dogs), 1):
        if number == 0:
            infected[row] = np.nan
    bites = biting * fed * (per_host[0] if house.people else np.nan)
    names = ("bites_per_person", "infected_bugs", "infected_people", "infected_dogs")
    columns = zip(names, (bites, *infected), strict=True)
    return xr.Dataset({name: ("time", values) for name, values in columns}, colony["fed"].coords)

"""Put each district in its health zone, from a user's look-up table."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from flows.config.settings import Config
from flows.issue.censuses import Districts, district_join
from flows.issue.notes import note
from flows.progress import say
from grids.errors import InputError
from grids.space.codes import district_key
from grids.tables.zones import read_zones

ZONE = "zone"  # the districts' column, and the topic of the notes


def with_zones(
    config: Config, districts: Districts, file: Path, tell: Callable[[str], None] = say
) -> Districts:
    """Return the districts with each one's zone, which is "" if the table leaves it out."""
    if districts.table is None:
        raise InputError("--zones adds districts up, so it needs --districts.")
    by_key, receipt = read_zones(file, district_join(config, districts.table))
    tell(str(receipt))
    zones = districts.table["id"].map(district_key).map(by_key).fillna("")
    table = districts.table.assign(**{ZONE: zones})
    provinces = table[zones != ""].groupby(ZONE)["province"].nunique()
    notes = [note("note.zones", file=file.name, zones=len(provinces), districts=(zones != "").sum())]
    if len(crossing := provinces.index[provinces > 1]):
        notes.append(note("note.zones_cross", names=list(crossing)))
    notes = [replace(one, topic=ZONE) for one in notes]
    return replace(
        districts,
        table=table,
        receipts=districts.receipts | {"zones": receipt.summary()},
        notes=[*(one for one in districts.notes if one.topic != ZONE), *notes],
    )


def add_zones(config: Config, districts: Path | None) -> None:
    """Add any configured zones to the file of districts."""
    if not config.report.zones:
        return
    loaded = Districts.load(districts)
    if loaded.table is not None or districts is None:  # or else georef has failed, which the issue says
        with_zones(config, loaded, Path(config.report.zones)).save(districts or Path())

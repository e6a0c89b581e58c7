"""The rows of `history`: every departamento by week, against xarray's plain mean of the same series."""

from tests.benchmark.timing import Command, in_turns
from tests.support.real_data import REAL_DATA

DISTRICTS = REAL_DATA / "boundaries" / "departamentos.geojson"
PLAIN_MEAN = "import sys, grids; grids.open_history(sys.argv[1]).pasture_l3.mean(['lat', 'lon']).compute()"
MEASURE = "every departamento by week, for 25 years at 0.1°, against xarray's plain mean"


def history_rows(weather, out, date):
    if not DISTRICTS.exists():
        yield MEASURE, "under 3 times", "not measured, without the real departamentos", None
        return
    given = ["--weather", weather, "--date", date, "--resolution", 0.1, "--districts", DISTRICTS]
    in_turns(Command(["run", "--no-prefect", *given, "--out", out]))
    asked = [
        "--by",
        "epiweek",
        "--districts",
        "published",
        "--series",
        "pasture_l3_mean",
        "--out",
        out / "weeks",
    ]
    ours, plain = in_turns(
        Command(["history", out, *asked]), Command([PLAIN_MEAN, out], turn_seconds=1, program=("-c",))
    )
    ratio = ours.seconds / plain.seconds
    yield (
        MEASURE,
        "under 3 times",
        f"{ratio:.2f} ({ours.seconds:.1f} s against {plain.seconds:.1f})",
        ratio < 3,
    )
    yield "peak memory in that", "under 2 GB", f"{ours.gigabytes:.2f} GB", ours.gigabytes < 2

"""GRIB2 messages as the forecast centres write them."""

from functools import cache

import eccodes
import numpy as np

# Statistical processing, then discipline, category and number.
PARAMETERS = {
    "2t": (None, 0, 0, 0),
    "max": (2, 0, 0, 0),
    "min": (3, 0, 0, 0),
    "tp": (1, 0, 1, 193),
    "apcp": (1, 0, 1, 8),
}


@cache
def _template(parameter, lat, lon):
    processing, *identity = PARAMETERS[parameter]
    keys = {
        "centre": "kwbc" if parameter == "apcp" else "ecmf",
        "localTablesVersion": int(parameter == "tp"),
        "productDefinitionTemplateNumber": 0 if processing is None else 8,
        **dict(zip(("discipline", "parameterCategory", "parameterNumber"), identity, strict=True)),
        "Ni": len(lon),
        "Nj": len(lat),
        "jScansPositively": int(lat[-1] > lat[0]),
        "latitudeOfFirstGridPointInDegrees": lat[0],
        "latitudeOfLastGridPointInDegrees": lat[-1],
        "longitudeOfFirstGridPointInDegrees": lon[0] % 360,
        "longitudeOfLastGridPointInDegrees": lon[-1] % 360,
        "iDirectionIncrementInDegrees": lon[1] - lon[0],
        "jDirectionIncrementInDegrees": abs(lat[1] - lat[0]),
        "packingType": "grid_ccsds",
    }
    if identity[1] == 0:
        keys |= {
            "typeOfFirstFixedSurface": 103,
            "scaleFactorOfFirstFixedSurface": 0,
            "scaledValueOfFirstFixedSurface": 2,
        }
    if processing is not None:
        keys["typeOfStatisticalProcessing"] = processing
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    return handle


def as_part_of_the_globe(values, extremes, bits):
    """The values and bits that give a small area the packing step of a global field with those extremes."""
    least, most = extremes
    step = 2.0 ** np.ceil(np.log2((most - least) / (2**bits - 1)))
    counts = np.round((values - least) / step)
    return least + counts * step, max(int(np.nanmax(counts) - np.nanmin(counts)).bit_length(), 1)


def message(parameter, values, lat, lon, run, hours, bits=24, **other_keys):
    """`values` are by (lat, lon). `tp` is ECMWF's rain, in metres, and `apcp` NCEP's, in mm."""
    keys = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100}
    keys |= {"step": hours[1]} if parameter == "2t" else {"stepRange": "{}-{}".format(*hours)}
    keys |= {"bitsPerValue": bits, "missingValue": 1e20}
    keys |= {"bitmapPresent": 1} if np.isnan(values).any() else {}
    handle = eccodes.codes_clone(_template(parameter, tuple(lat.tolist()), tuple(lon.tolist())))
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    for key, value in other_keys.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(np.asarray(values, "f8").ravel(), nan=1e20))
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded

"""GRIB2 messages as the forecast centres write them."""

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


def message(parameter, values, lat, lon, run, hours, member=None):
    """`values` are by (lat, lon) in the order given; `tp` is ECMWF's, in metres, and `apcp` NCEP's."""
    processing, *identity = PARAMETERS[parameter]
    keys = {
        "centre": "kwbc" if parameter == "apcp" else "ecmf",
        "productDefinitionTemplateNumber": {(1, 1): 0, (1, 0): 1, (0, 1): 8, (0, 0): 11}[
            processing is None, member is None
        ],
        **dict(zip(("discipline", "parameterCategory", "parameterNumber"), identity, strict=True)),
        "dataDate": int(f"{run:%Y%m%d}"),
        "dataTime": run.hour * 100,
        "Ni": len(lon),
        "Nj": len(lat),
        "jScansPositively": int(lat[-1] > lat[0]),
        "latitudeOfFirstGridPointInDegrees": float(lat[0]),
        "latitudeOfLastGridPointInDegrees": float(lat[-1]),
        "longitudeOfFirstGridPointInDegrees": float(lon[0] % 360),
        "longitudeOfLastGridPointInDegrees": float(lon[-1] % 360),
        "iDirectionIncrementInDegrees": float(lon[1] - lon[0]),
        "jDirectionIncrementInDegrees": float(abs(lat[1] - lat[0])),
    }
    if identity[1] == 0:
        keys |= {
            "typeOfFirstFixedSurface": 103,
            "scaleFactorOfFirstFixedSurface": 0,
            "scaledValueOfFirstFixedSurface": 2,
        }
    if parameter == "tp":
        keys["localTablesVersion"] = 1
    if member is not None:
        keys["number"] = member
    if processing is None:
        keys["step"] = hours[1]
    else:
        keys |= {"typeOfStatisticalProcessing": processing, "stepRange": "{}-{}".format(*hours)}
    keys |= {
        "packingType": "grid_ccsds",
        "bitsPerValue": 24,
        "missingValue": 1e20,
        "bitmapPresent": int(np.isnan(values).any()),
    }
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(np.asarray(values, "f8").ravel(), nan=1e20))
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded

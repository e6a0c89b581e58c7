"""The error that this package raises for a user's mistake."""


class ModelInputError(ValueError):
    """Weather, maps or parameters that the models cannot use.

    It is a `ValueError` whose message names the cause.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> try:
    ...     regionalsim.vinchuca_abundance(xr.Dataset())
    ... except regionalsim.ModelInputError as error:
    ...     print(error)
    The weather needs a daily variable 'tas' along 'time'.
    """

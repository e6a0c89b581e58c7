"""The one error that the science raises for a user's mistake."""


class ModelInputError(ValueError):
    """Weather or parameters that the models cannot use; the message names the cause."""

"""Errors whose message is meant for the user."""


class InputError(ValueError):
    """A file, region or option that cannot be used; the message names the cause."""


class ServiceError(RuntimeError):
    """A provider or store failed or is busy; the same run may work later."""

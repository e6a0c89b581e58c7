"""`status`: say whether the newest issue is on time, with an exit status for monitors."""

import datetime as dt

from flows.service.status import STATUS, newest_in_words, now, read_status
from grids.errors import InputError, ServiceError
from grids.weather.providers.settings import ProviderSettings


def status(address: str) -> None:
    """Print the newest issue's date, or raise `ServiceError` if it is overdue."""
    try:
        found = read_status(address)
    except InputError:
        raise
    except Exception as error:  # a disk's or a store's would exit with 1, which means overdue
        raise InputError(f"The {STATUS} of {address} cannot be read: {error}") from None
    if found is None:
        raise InputError(f"{address} has no {STATUS}. `serve` and `run` write it in their output folder.")
    newest = newest_in_words(found.newest_issue)
    if found.overdue_after:
        deadline = f"{found.overdue_after.astimezone(dt.UTC):%F %H:%M} UTC"
        if found.is_overdue:
            raise ServiceError(f"OVERDUE since {deadline}. {newest}")
        print(f"On time. {newest} The next is due by {deadline}.")
        return
    oldest = ProviderSettings().stale_after_days
    if not found.newest_issue or (now().date() - found.newest_issue).days > oldest:
        raise ServiceError(f"OVERDUE. {newest} No schedule is known, so up to {oldest} days are allowed.")
    print(f"On time. {newest} No schedule is known, so up to {oldest} days are allowed.")

"""The weather of a run that pulls from loopback providers, without its models."""

from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

from flows.config.loading import load_config
from flows.service.pipeline import fetch_and_prepare
from flows.service.steps import inputs
from tests.support.command import write_config

# Lags under which POWER is read from a few long chunks, and not a day at a time.
FEW_REQUESTS = {"merra2 spatial": 999, "geosit spatial": 999}


def pulled(server, folder, providers, horizon=0, **tables):
    """The archive is kept in `folder`."""
    tables |= {"providers": server.settings(**providers), "forecast": {"horizon": horizon}}
    config = load_config(write_config(folder, models=["pasture"], **tables))
    with patch.object(inputs, "today", lambda: server.today):
        return fetch_and_prepare(config, None, Path(mkdtemp(dir=folder)))


def said(prepared, *, warnings):
    return " ".join(one.en for one in prepared.notes if one.warning == warnings)

"""The command line."""

from flows.cli.application import app, main

__all__ = ["app", "main"]

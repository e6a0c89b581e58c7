"""The web map: one page that holds its own data. Its scripts are the templates named `map*`."""

from flows.report.web_map.assembly import web_map

__all__ = ["web_map"]

"""Grids, regridding, regions, districts and means over polygons."""

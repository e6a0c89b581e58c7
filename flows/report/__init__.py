"""Maps, tables, the bulletin and the web map, all made from a published `risk.zarr`."""

"""The record, `history.zarr`: every series for all the years."""

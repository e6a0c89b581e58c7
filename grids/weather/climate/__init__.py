"""Comparison of weather with what is usual for its place."""

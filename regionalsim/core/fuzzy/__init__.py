"""A small fuzzy engine whose sets and rules are data."""

"""The weather archive: what the providers gave, day by day."""

"""Readers of tables as people save them: stations, censuses, counts and occurrence records."""

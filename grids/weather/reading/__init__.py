"""Weather files of every kind, read as daily temperature and rain."""

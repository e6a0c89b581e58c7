"""The best control calendars, found by running every candidate through many years of weather."""

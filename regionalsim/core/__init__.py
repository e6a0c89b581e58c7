"""What every model stands on: the engine, compiling, look-up tables, calendars, checks and words."""

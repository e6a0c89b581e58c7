"""The parts that all models share: the engine, compilation, lookup tables, calendars, checks and text."""

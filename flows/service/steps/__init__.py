"""The steps of a run. They pass each other paths and dates, never arrays."""

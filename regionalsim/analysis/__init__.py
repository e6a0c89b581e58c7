"""Calibrate the models, and validate them against observations."""

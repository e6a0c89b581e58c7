"""Calibration and validation: the models against observations."""

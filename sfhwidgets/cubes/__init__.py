"""Integral-field cubes: reading them, binning them, and fitting every bin."""

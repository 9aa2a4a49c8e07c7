"""Observations: file → spectrum Dataset."""

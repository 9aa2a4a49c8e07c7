"""Draws from the exact posterior, and how far they can be trusted."""

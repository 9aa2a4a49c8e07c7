"""The steps of a fit that concern the gas, and what follows from its lines."""

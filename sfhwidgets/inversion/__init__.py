"""From data and a forward model to a posterior Dataset."""

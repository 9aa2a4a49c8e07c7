"""From data to posterior. `steps.py` has the order, and `policy.py` the thresholds."""

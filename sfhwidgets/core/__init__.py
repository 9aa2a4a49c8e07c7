"""The mathematics of the inversion. It knows no astronomy, and no xarray."""

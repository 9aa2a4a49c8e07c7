"""The forward model g(M) and its Jacobian, on plain arrays."""

"""One file for each plot. Each makes its marks once, and `update` refills them."""

"""A galaxy's star formation history, metallicity and dust from its spectrum.

The method is the non-parametric inversion of Vergely, Lançon & Mouhcine (2002).
"""

import lazy_loader

from sfhwidgets.reports.notebook import show_posteriors as _show_posteriors

# The public names are listed in __init__.pyi. Each loads on first use, so that importing the
# package costs neither SciPy, nor the widgets, nor matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_show_posteriors()

"""What the estimated SFR at one age is made of."""

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import age_label
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.recorded import free_names, symbol_of
from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import INK, Plot, draw


def leaks(posterior: xr.Dataset, log_age: float) -> dict[str, Array]:
    """The change of α's estimate at one age, when each true value moves by its prior σ.

    This is one row of the whole kernel. α must be free, and so comes first in it.
    """
    row = posterior.kernel.values[np.abs(posterior.log_age.values - log_age).argmin()]
    found, start = {}, 0
    for name in free_names(posterior):
        sigma = posterior[f"{name}_prior_sigma"].values.ravel()
        found[name], start = row[start : start + sigma.size] * sigma, start + sigma.size
    return found


class LeakPlot(Plot):
    def __init__(self) -> None:
        super().__init__("leak", 200)
        self._chosen = self._line(INK, width=1, style="dashed")
        self._curves = self._line(*display.SERIES)

    def update(self, posterior: xr.Dataset, log_age: float) -> str:
        """Draw the unknowns that are functions of age, and return a sentence on them all."""
        if "alpha" not in free_names(posterior):
            draw(self._curves)
            return "The history is fixed, so nothing leaks into it."
        found, ages = leaks(posterior, log_age), posterior.log_age
        symbols = {name: symbol_of(name, posterior[name].attrs["symbol"]) for name in found}
        drawn = [name for name in found if posterior[name].dims == ("log_age",)]
        per_dex = np.array([found[name] for name in drawn]) / np.gradient(ages.values)
        draw(self._curves, self._along(ages), per_dex)
        self._fit_y(min(per_dex.min(), 0), max(per_dex.max(), 1e-3))
        draw(self._chosen, [log_age] * 2, [self._y.min, self._y.max])
        legend = [(symbols[n], c, "solid") for n, c in zip(drawn, display.SERIES, strict=False)]
        self._title(f"what sets {age_label(log_age)}", legend)
        sums = ", ".join(f"{symbols[name]}: {values.sum():+.2f}" for name, values in found.items())
        return f"The change of ln SFR here, if a true function were 1σ higher at all ages. {sums}."

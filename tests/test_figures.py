import io

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.model.dust import DUST_MODELS


def curves(figure):
    return [line.get_ydata() for axes in figure.axes for line in axes.lines]


def shows(figure, values):
    return any(
        np.shape(curve) == values.shape and np.allclose(curve, values) for curve in curves(figure)
    )


@pytest.mark.parametrize("dust", DUST_MODELS)
def test_a_posterior_has_a_column_for_each_function(dust):
    mock = sfh.mock_spectrum(dust=dust, lines=["Ha"], bands=["sdss2010-r"]).assign_attrs(
        name=r"$\bad{"
    )
    fit = sfh.invert(mock, dust=dust)
    figure = sfh.figure(fit)
    assert len(figure.axes) == 2 + 3 * (2 if dust == "none" else 3)
    assert all(
        shows(figure, fit[name]) for name in ("sfr", "sfr_true", "alpha_mean_index", "metallicity")
    )
    figure.savefig(io.BytesIO(), format="pdf")


def test_other_results(mock):
    ranked = sfh.compare_dust(mock)
    assert all(shows(sfh.figure(ranked), sfr) for sfr in ranked.sfr)
    photometry = sfh.invert(sfh.mock_spectrum(windows=[], bands=["sdss2010-g", "sdss2010-i"]))
    for result in (ranked, sfh.scan_xi(mock), photometry):
        assert sfh.figure(result)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="result of invert"):
        sfh.figure(mock)

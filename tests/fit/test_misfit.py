"""Green means that the model fits."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.gas import SURVEY

import sfhwidgets as sfh


def with_hump(spectrum, centre, width, height=0.25):
    shape = np.exp(-0.5 * ((spectrum.wavelength - centre) / width) ** 2)
    return spectrum.assign(flux=spectrum.flux * (1 + height * shape))


@settings(max_examples=4)
@given(st.floats(4600, 7200), st.floats(80, 250), st.sampled_from([0.25, -0.25]))
def test_a_false_hump_is_flagged_where_it_is(centre, width, height):
    fit = sfh.invert(with_hump(sfh.load_example("manga-old"), centre, width, height))
    side = "above" if height > 0 else "below"
    named = np.array(re.findall(rf"{side} it at (\d+)–(\d+) Å", fit.attrs["flags"]), dtype=float)
    ((blue, red),) = named[(named[:, 0] < centre) & (centre < named[:, 1])]
    assert red - blue < 0.3 * centre and fit.misfit.sel(wavelength=centre, method="nearest")


def test_the_figure_and_the_panel_shade_it():
    fit = sfh.invert(with_hump(sfh.load_example("manga-old"), 5500, 200))
    ends = fit.wavelength.values[fit.misfit.values][[0, -1]]
    (shade,) = sfh.figure(fit, panels=["spectrum"]).axes[0].patches
    np.testing.assert_allclose([shade.get_x(), shade.get_x() + shade.get_width()], ends, atol=2)
    plot = sfh.widgets.SpectrumPlot()
    plot.update(fit)
    np.testing.assert_allclose(10 ** plot._shades[-1].x[[0, -1]], ends, atol=2)
    assert "misfit" in plot._caption.value
    plot.close()


@pytest.mark.parametrize("too_small", [1, 3])
def test_noise_is_no_misfit_even_if_its_errors_are_too_small(too_small):
    for seed in range(3):
        mock = sfh.mock_spectrum(seed=seed, **SURVEY | {"snr": 1, "resolving_power": 500})
        assert not sfh.invert(mock.assign(error=mock.error / too_small)).misfit.any()


def test_a_band_that_is_far_off_is_named():
    mock = sfh.mock_spectrum(bands=[f"sdss2010-{band}" for band in "griz"], snr=50)
    fit = sfh.invert(mock.assign(band_flux=mock.band_flux * [1, 1, 1.6, 1]), model_error=1)
    assert f"above it in the band at {mock.band_wavelength[2]:.0f} Å" in fit.attrs["flags"]


def test_the_wrong_dust_does_not_pass_for_the_prism(real):
    prism = sfh.read_spectrum(next(real.glob("surveys/rubies*")), redshift=3.548)
    assert "misfit" in sfh.invert(prism, dust="calzetti").attrs["flag_codes"]
    assert "misfit" not in sfh.invert(prism).attrs["flag_codes"]


def test_the_model_error_does_not_take_the_place_of_a_green_peas_stars(real):
    path = real / "galaxies/gp121903_osiris.fits"
    fits = [sfh.invert(sfh.read_spectrum(path, redshift=z)) for z in (0.1950, 0.1952, 0.1954)]
    masses = np.log10([fit.total_mass_formed for fit in fits])
    assert np.ptp(masses) < 0.2 and 8.5 < masses.min() < masses.max() < 10
    assert all(fit.a_v < 1 and "misfit" in fit.attrs["flag_codes"] for fit in fits)

"""The fluxes and motion of the fitted gas, and what follows from them."""

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st
from support.gas import SURVEY, at_resolution, with_gas

import sfhwidgets as sfh
from sfhwidgets.fit.gas.fluxes import LineFluxes
from sfhwidgets.fit.gas.ionisation import chance_of_stars, gas_class

FORMING = {"alpha": "constant", "ebv": 0.2, "velocity_dispersion": 90}


def flux(fit, name):
    return fit.gas_flux.sel(gas_line=name).item(), fit.gas_flux_std.sel(gas_line=name).item()


@pytest.mark.parametrize("power", [100, 400, 1800])
def test_injected_fluxes_are_found_at_any_resolution(power):
    spectrum, truth = at_resolution(FORMING, power, oxygen=2.0, width=120)
    fit = sfh.invert(spectrum)
    halpha, hbeta = (truth.line_flux.sel(line=name).item() for name in ("Halpha", "Hbeta"))
    true = {"Halpha": halpha, "Hbeta": hbeta, "OIII_5008": 2 * hbeta, "NII_6585": 0.2 * halpha}
    for name, expected in true.items():
        found, error = flux(fit, name)
        assert abs(found - expected) < 3 * error, name
    assert flux(fit, "OIII_5008")[1] < 0.2 * true["OIII_5008"]
    if power > 1000:
        assert fit.attrs["gas_class"] == "star-forming"
        assert fit.gas_dispersion.item() == pytest.approx(120, rel=0.1)
        assert abs(fit.gas_velocity) < 15
        beside = abs(truth.wavelength / 1.05 - 6565) < 100
        width = halpha / truth.flux[beside].median().item() / 1.05
        assert fit.gas_ew.sel(gas_line="Halpha").item() == pytest.approx(width, rel=0.1)


def test_the_reddening_and_the_sfr_follow_their_formulae():
    fit = sfh.invert(with_gas(FORMING)[1])
    halpha, hbeta = (flux(fit, name)[0] for name in ("Halpha", "Hbeta"))
    # k(Hβ) = 3.61 and k(Hα) = 2.53 in the Milky Way (Cardelli et al. 1989); our curve is Seaton's.
    ebv = 2.5 / (3.61 - 2.53) * np.log10(halpha / hbeta / 2.86)
    assert fit.gas_ebv.item() == pytest.approx(ebv, rel=0.15)
    area = 4 * np.pi * (fit.distance_mpc * 3.0857e24) ** 2
    sfr = halpha * area * 10 ** (0.4 * 2.53 * fit.gas_ebv.item()) / 10**41.27
    assert fit.sfr_halpha.item() == pytest.approx(sfr, rel=0.05)


def test_wings_and_a_velocity_of_its_own_do_not_bend_the_history():
    clean = sfh.mock_spectrum(truth=FORMING, **SURVEY)
    wavelength = clean.wavelength.values
    halpha = 500 * clean.flux.sel(wavelength=6900, method="nearest").item()
    lines = {6564.6: 1, 4862.7: 0.3, 4341.7: 0.13, 4102.9: 0.07, 5008.2: 1.5, 4960.3: 0.503}
    gas = 0
    for rest, share in lines.items():
        for part, velocity, width in ((0.75, 200, 70), (0.25, 130, 220)):
            centre = rest * 1.05 * (1 + velocity / 3e5)
            sigma = centre * width / 3e5
            shape = np.exp(-0.5 * ((wavelength - centre) / sigma) ** 2) / (2.5066 * sigma)
            gas = gas + halpha * share * part * shape
    options = {"dust": "calzetti", "model_error": 1, "use_lines": False}
    before = sfh.invert(clean, **options)
    after = sfh.invert(clean.assign(flux=clean.flux + gas), **options)  # It has no line mask.
    assert flux(after, "Halpha")[0] == pytest.approx(halpha, rel=0.05, abs=0)
    assert abs(after.gas_velocity - 200) < 20 and after.gas_wings > 0.15
    for name in ("log_age_light", "total_mass_formed", "a_v"):
        assert abs(after[name] - before[name]) < before[f"{name}_std"], name


def test_a_bad_pixel_or_a_small_mask_in_a_line_costs_only_itself():
    lit = with_gas(FORMING)[1]
    whole = sfh.invert(lit)
    holed = sfh.invert(sfh.mask(lit, exclude=[(6565, 6567)], frame="rest"))
    assert (whole.good & ~holed.good).sum() in (1, 2)
    assert flux(holed, "Halpha")[0] == pytest.approx(flux(whole, "Halpha")[0], rel=0.05, abs=0)
    covered = sfh.invert(sfh.mask(lit, exclude=[(6500, 6630)], frame="rest"))
    assert "Halpha" not in covered.gas_line and "Hbeta" in covered.gas_line


def test_a_line_that_is_cut_off_is_neither_reported_nor_taken_for_its_neighbour():
    lit = with_gas(FORMING, width=140)[1]
    fit = sfh.invert(lit.sel(wavelength=slice(6000 * 1.05, 6562 * 1.05)))
    assert "Halpha" not in fit.gas_line and abs(fit.gas_velocity) < 150


def test_priors_on_single_fluxes():
    lit = with_gas(FORMING)[1]
    plain = sfh.invert(lit)
    positive = sfh.invert(lit, priors={"gas_flux": sfh.Prior(positive=True)})
    assert (positive.gas_flux >= 0).all()
    assert flux(positive, "Hgamma")[0] == pytest.approx(flux(plain, "Hgamma")[0], rel=0.1, abs=0)
    but_one = sfh.Prior(sigma=lambda names: np.where(names == "OI_6302", 0, 1e-13))
    assert flux(sfh.invert(lit, priors={"gas_flux": but_one}), "OI_6302") == (0, 0)


def test_priors_on_the_gas_are_heeded_and_repeat():
    priors = {"gas_dispersion": sfh.Prior(mean=95, sigma=0), "gas_wings": sfh.Prior(sigma=0.05)}
    fit = sfh.invert(with_gas(FORMING)[1], priors=priors)
    assert fit.gas_dispersion == 95 and fit.gas_wings_std < 0.05
    np.testing.assert_allclose(sfh.invert(fit, **sfh.fit_settings(fit)).alpha, fit.alpha, atol=1e-9)
    again = sfh.invert(fit, priors=sfh.default_priors(fit))
    assert flux(again, "Halpha")[0] == pytest.approx(flux(fit, "Halpha")[0], rel=0.05, abs=0)
    assert "gas_flux" not in sfh.invert(sfh.mock_spectrum(), priors=priors)


@pytest.mark.parametrize(
    "name", ["surveys/spec-0266-51602-0107.fits", "repeats/spec-0412-52254-0320.fits"]
)
def test_strong_forbidden_lines_are_the_sdss_pipelines(real, name):
    fit, table = sfh.invert(sfh.read_spectrum(real / name)), fits.getdata(real / name, 3)
    theirs = dict(zip(table["LINENAME"], table["LINEAREA"], strict=True))
    names = {"OIII_5008": "[O_III] 5007", "NII_6585": "[N_II] 6583", "SII_6718": "[S_II] 6716"}
    for ours, label in names.items():
        assert flux(fit, ours)[0] == pytest.approx(1e-17 * theirs[label], rel=0.15, abs=0)


def bpt(n2, o3, halpha_width=30.0, error=0.01):
    values = np.array([1.0, 10**n2, 0.3, 0.3 * 10**o3])
    names = ["Halpha", "NII_6585", "Hbeta", "OIII_5008"]
    return LineFluxes(names, values, np.eye(4) * error**2, np.full(4, 1 / halpha_width))


@pytest.mark.parametrize(
    ("fluxes", "expected", "chance"),
    [
        (bpt(-0.6, -0.2), "star-forming", (0.95, 1)),
        (bpt(-0.2, -0.1), "composite", (0.1, 0.9)),
        (bpt(0.0, 0.8), "AGN", (0, 0.05)),
        (bpt(0.0, 0.2, halpha_width=1), "retired", (0, 0)),
        (bpt(-0.6, -0.2, error=1), "none", (0, 0)),
    ],
)
def test_the_classes_of_the_diagram(fluxes, expected, chance):
    assert gas_class(fluxes) == expected and chance[0] <= chance_of_stars(fluxes) <= chance[1]


@settings(max_examples=25)
@given(st.floats(-0.8, 0.2), st.floats(-0.5, 0.9), st.floats(0.01, 0.2))
def test_the_chance_of_stars_has_no_step(n2, o3, error):
    here, further = (chance_of_stars(bpt(n2 + dex, o3 + dex, error=error)) for dex in (0, 0.01))
    assert 0 <= here <= 1 and -0.1 < further - here < 0.01

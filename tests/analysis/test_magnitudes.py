"""Rest magnitudes against speclite and an atlas; errors from draws; and both in catalogues."""

import json

import numpy as np
import pytest
from speclite import filters
from support import atlas

import sfhwidgets as sfh
from sfhwidgets.batch.recipe import Recipe

UGR = ["sdss2010-u", "sdss2010-g", "sdss2010-r"]


def synthetic(wavelength, flux, names):
    return np.array([filters.load_filter(n).get_ab_magnitude(flux, wavelength) for n in names])


def at_ten_parsecs(posterior, flux, names):
    stretch = 1 + posterior.redshift
    flux = flux.values * stretch * (posterior.distance_mpc * 1e5) ** 2
    return synthetic(posterior.wavelength.values / stretch, flux, names)


@pytest.fixture(scope="module")
def distant():
    """A dusty galaxy without gas, whose pixels span the filters in both frames."""
    truth = {"alpha": "quenched", "ebv": 0.2}
    place = {"windows": [(2000, 8400)], "resolving_power": 300, "redshift": 0.3}
    fixed = {"calibration": sfh.Prior(sigma=0)}
    return sfh.invert(sfh.mock_spectrum(truth=truth, **place), priors=fixed, second_minimum=False)


def test_they_match_speclite_on_the_model(distant):
    found = sfh.rest_magnitudes(distant, UGR)
    absolute = at_ten_parsecs(distant, distant.model_flux, UGR)
    apparent = synthetic(distant.wavelength.values, distant.model_flux.values, UGR)
    modulus = 5 * np.log10(distant.distance_mpc * 1e5)
    # The model's bands are sums over cells of 0.5% in wavelength.
    assert found.absolute_magnitude.values == pytest.approx(absolute, abs=0.005)
    assert found.k_correction.values == pytest.approx(apparent - absolute - modulus, abs=0.005)
    assert found.colour.values == pytest.approx(absolute[:, None] - absolute, abs=0.005)


def test_the_milky_way_is_left_out(distant):
    found = sfh.rest_magnitudes(distant.assign_attrs(foreground_ebv=0.3), UGR)
    assert found.equals(sfh.rest_magnitudes(distant, UGR))


def test_the_errors_are_those_of_the_draws():
    """Under a narrow prior the model is nearly linear, so both must agree."""
    priors = {"alpha": sfh.Prior(sigma=0.2), "metallicity": sfh.Prior(sigma=0.1)}
    mock = sfh.mock_spectrum(truth={"alpha": "constant"}, windows=[(3700, 7000)], redshift=0.1)
    posterior = sfh.invert(mock, priors=priors, dust="calzetti")
    samples = sfh.sample(posterior, chains=4, draws=30, warmup=10, progress=False)
    pairs = [
        [sfh.rest_magnitudes(posterior, UGR, samples=own) for own in (None, samples)],
        [sfh.measure_indices(posterior, samples=own).isel(index=[0, 1]) for own in (None, samples)],
    ]
    names = (["absolute_magnitude", "k_correction", "colour"], ["model"])
    for (linear, drawn), own in zip(pairs, names, strict=True):
        for name in own:
            error = linear[f"{name}_std"].values
            assert drawn[f"{name}_std"].values == pytest.approx(error, rel=4 / np.sqrt(2 * 60))
            assert (abs(drawn[name] - linear[name]) <= error).all()

    with pytest.raises(ValueError, match="give their posterior first"):
        sfh.measure_indices(samples)
    with pytest.raises(ValueError, match="of another fit"):
        sfh.rest_magnitudes(posterior, samples=samples.isel(log_age=slice(5)))
    with pytest.raises(ValueError, match="holds no samples"):
        sfh.rest_magnitudes(posterior, samples=posterior)


def test_what_cannot_be_known_is_nan(distant):
    with pytest.warns(sfh.AssumptionWarning, match="no (rest magnitude|k-correction) in wise"):
        found = sfh.rest_magnitudes(distant, ["sdss-g", "wise-W3"])
    assert found.absolute_magnitude.isnull().values.tolist() == [False, True]

    bands = {"sdss-g": (17.9, 0.03), "sdss-r": (17.1, 0.03)}
    with pytest.warns(sfh.AssumptionWarning, match="distance"):
        nowhere = sfh.spectrum_from_photometry(bands, unit="AB", redshift=0)
        found = sfh.rest_magnitudes(sfh.invert(nowhere), list(bands))
    assert found.absolute_magnitude.isnull().all() and (found.k_correction == 0).all()
    assert abs(found.colour[0, 1] - 0.8) < 2 * found.colour_std[0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"filters": ["sdss-q"]}, "no filter 'sdss-q'"),
        ({"filters": []}, "give their names"),
        ({"filters": 5500}, "give their names"),
        ({"basis": "bc03"}, "made with the basis fastar"),
    ],
)
def test_bad_arguments(distant, arguments, message):
    with pytest.raises(ValueError, match=message):
        sfh.rest_magnitudes(distant, **arguments)


def test_a_galaxy_of_the_atlas(real):
    row = atlas.named("NGC_7714")
    names = [*UGR, "twomass-Ks"]
    found = sfh.rest_magnitudes(sfh.invert(atlas.with_bands(row), second_minimum=False), names)
    modulus = 5 * np.log10(float(row["distance_mpc"]) * 1e5)
    for name, apparent in zip(names, found.absolute_magnitude + found.k_correction, strict=True):
        assert abs(apparent + modulus - float(row[name])) < 3 * float(row[f"{name}_error"])


def test_a_catalogue_has_both(distant, tmp_path):
    sfh.save(distant, path := tmp_path / "galaxy.nc")
    run = {"like": distant, "workers": 1, "progress": False, "checkpoint": tmp_path / "kept"}
    first = sfh.invert_many([path], rest_filters=["sdss-g", "sdss-r"], **run)
    again = sfh.invert_many([path], rest_filters=["sdss-g", "sdss-r"], **run)
    assert again.reused == 1 and again.equals(first)
    index = sfh.measure_indices(distant).sel(index="Dn4000")
    rest = sfh.rest_magnitudes(distant, ["sdss-g", "sdss-r"]).isel(band=0, other_band=1)
    for column, own, name in (
        ("index_Dn4000", index, "observed"),
        ("absolute_magnitude_sdss_g", rest, "absolute_magnitude"),
        ("k_correction_sdss_g", rest, "k_correction"),
        ("colour_sdss_g_sdss_r", rest, "colour"),
    ):
        for suffix in ("", "_std"):
            assert first[column + suffix].item() == pytest.approx(own[name + suffix].item(), 1e-3)
    with pytest.raises(ValueError, match="no filter"):
        sfh.invert_many([path], rest_filters=["sdss-q"])


def test_a_recipe_without_filters_keeps_its_text():
    """A checkpoint names its fits by that text."""
    assert "rest_filters" not in json.loads(Recipe.of(None, {"rest_filters": False}).to_json())


def test_maps_have_both_and_keep_their_filters():
    cube = sfh.load_example("mock-cube")
    run = {"workers": 1, "progress": False, "second_minimum": False}
    one_bin = np.zeros((cube.y.size, cube.x.size), dtype=int)
    maps = sfh.invert_cube(cube, bin_map=one_bin, rest_filters=True, **run)
    for name in ("index_Dn4000_std", "colour_sdss2010_g_sdss2010_r_std"):
        assert (maps[name] > 0).all()
    kept = Recipe.of(maps, {}).keeping(Recipe.from_json(maps.attrs["recipe"]), ())
    assert "sdss2010-g" in kept.rest_filters

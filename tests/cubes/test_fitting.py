import numpy as np
import pytest
import xarray as xr
from astropy.io import fits
from astropy.wcs import WCS
from support import cubes

import sfhwidgets as sfh
from sfhwidgets import cli
from sfhwidgets.files.maps import map_of
from sfhwidgets.model.galaxy import Galaxy

QUIET = {"workers": 1, "progress": False}
THREE = np.select([np.hypot(*np.mgrid[-10:11, -10:11]) < r for r in (1.5, 3, 5)], [0, 1, 2], -1)


def test_the_mocks_rotation_age_gradient_and_mass_come_back(cube, maps):
    assert maps.bin.size > 10 and not any(maps.failure.values) and maps.snr.min() > 23
    assert not maps.flag_codes.str.contains("redshift|chi2").any()
    for name, most in (("velocity", 10), ("log_age_light", 0.12)):
        truth = cubes.true_in_bins(cube, maps, name)
        miss = maps[name].values - truth
        assert np.sqrt(np.mean(miss**2)) < most
        assert np.sqrt(np.mean((miss / maps[f"{name}_std"]) ** 2)) < 1.6
        assert np.polyfit(truth, maps[name], 1)[0] == pytest.approx(1, abs=0.25)
    true_mass = cube.total_mass_formed_true.where(maps.bin_map >= 0).sum()
    assert abs(np.log10(maps.total_mass_formed.sum() / true_mass)) < 0.1


def test_a_bin_is_fitted_as_invert_would_but_the_model_is_made_once(cube, maps, monkeypatch):
    fit = sfh.invert(sfh.read_spectrum(maps, row=3))
    np.testing.assert_allclose(maps.alpha[3], fit.alpha, atol=1e-9)
    sizes, continuum = [], Galaxy.continuum
    monkeypatch.setattr(
        Galaxy,
        "continuum",
        lambda self, at, *more: sizes.append(at.size) or continuum(self, at, *more),
    )
    sfh.invert_cube(cube, bin_map=THREE, error_floor=0.0123, **QUIET)
    assert np.sum(np.array(sizes) > 1000) == 1


def test_like_masks_failed_bins_resuming_and_workers(cube, tmp_path):
    like = sfh.invert(sfh.mock_spectrum(), dust="screen", priors={"alpha": sfh.Prior(xi=1.0)})
    holed = cube.assign(good=cube.good & xr.DataArray(THREE != 1, dims=("y", "x")))
    options = {"bin_map": THREE, "exclude": [(5000, 6100)], "checkpoint": tmp_path / "kept"}
    with pytest.warns(sfh.AssumptionWarning, match="1 of 3 bins could not"):
        first = sfh.invert_cube(holed, like, workers=2, progress=False, **options)
    assert np.isnan(first.a_v[1]) and "usable pixels" in first.failure[1].item()
    spectrum = sfh.mask(sfh.read_spectrum(first, row=2), exclude=options["exclude"])
    np.testing.assert_allclose(
        first.alpha[2], sfh.invert(spectrum, **sfh.fit_settings(like)).alpha, atol=1e-6
    )
    steps = []
    second = sfh.invert_cube(
        holed, like, workers=1, progress=lambda *at: steps.append(at), **options
    )
    assert second.attrs["reused"] == 2 and steps[-1] == (3, 3)
    assert "no fit in 1" in sfh.summary(first) and sfh.figure(first).axes


def test_on_a_cluster(cube):
    from distributed import Client

    place = {"processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with Client(n_workers=1, threads_per_worker=1, **place) as client:
        found = sfh.invert_cube(cube, bin_map=THREE, client=client, progress=False)
    np.testing.assert_allclose(found.alpha, sfh.invert_cube(found, **QUIET).alpha, atol=1e-6)


def test_densities_are_per_area_and_the_past_has_less(cube, maps):
    from astropy.cosmology import Planck18

    side = Planck18.kpc_proper_per_arcmin(0.03).to_value("pc/arcsec")
    total = 10 ** map_of(maps, "mass").values @ maps.spaxels.values * side**2
    assert total == pytest.approx(maps.total_mass_surviving.sum().item(), rel=1e-3)
    history = np.array([map_of(maps, "mass", age).values for age in (6.0, 9.0, 9.7)])
    np.testing.assert_allclose(history[0], map_of(maps, "mass").values)
    assert (np.diff(history, axis=0) < 0).all()


def test_the_prior_decides_where_the_data_are_poor(cube):
    own = np.full((21, 21), -1)
    own[THREE == 0], own[0, 20] = 0, 1
    found = sfh.invert_cube(cube, bin_map=own, **QUIET)
    for quantity in ("metallicity", "dispersion"):
        assert map_of(found, quantity).prior_decides.tolist() == [False, True]


def test_netcdf_and_fits_of_a_cut_cube(cube, tmp_path):
    found = sfh.invert_cube(cube.isel(x=slice(4, 18), y=slice(2, None, 2)), target_snr=40, **QUIET)
    sfh.save(found, tmp_path / "maps.nc")
    xr.testing.assert_equal(saved := sfh.load(tmp_path / "maps.nc"), found)
    sfh.save(saved, tmp_path / "maps.fits")
    with fits.open(tmp_path / "maps.fits") as hdus:
        hdus.verify("exception")
        wanted = found.velocity[found.bin_map].where(found.bin_map >= 0)
        np.testing.assert_allclose(hdus["VELOCITY"].data, wanted, rtol=1e-6)
        assert hdus["HISTORY"].data.shape == (found.log_age.size, *wanted.shape)
        here = WCS(hdus["MASS"].header).pixel_to_world(1, 3)
    there = WCS(fits.Header.fromstring(cube.attrs["wcs"])).pixel_to_world(5, 8)
    assert here.separation(there).arcsec < 1e-6


def test_the_command_line(tmp_path, cube, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, part in (("blue", slice(600)), ("red", slice(600, None))):
        arm = cube.isel(wavelength=part)
        header = cubes.linear(arm.wavelength[0].item(), arm.wavelength[0].item() / 2500, "WAVE-LOG")
        images = {"FLUX": arm.flux.values, "ERR": arm.error.values}
        cubes.write(
            f"{name}.fits", {}, {k: np.moveaxis(v, -1, 0) for k, v in images.items()}, header
        )
    fits.writeto("bins.fits", THREE)
    command = "invert blue.fits red.fits --redshift 0.03 --bin-map bins.fits --workers 1"
    outputs = " -o all.nc --table all.csv --maps maps.fits"
    for _ in range(2):  # Its own maps may be written over.
        assert cli.main((command + outputs).split()) == 0
    assert "3 bins" in capsys.readouterr().out and sfh.load("all.nc").attrs["reused"] == 3
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 4
    assert cli.main((command + " --maps red.fits").split()) == 1
    assert cli.main(["invert", "manga-old", "--maps", "a.fits"]) == 1


def test_sami_230776_is_a_slowly_rotating_old_giant(real):
    cube = sfh.load_example("sami-230776")
    found = sfh.invert_cube(cube, bin_map=cube.bin_map.where(cube.bin_map % 13 == 0), **QUIET)
    assert found.log_age_light.min() > 9.8 and np.abs(found.velocity).max() < 100
    assert 250 < found.velocity_dispersion[0] < 330
    # Away from the centre, one bin lies 10% above the model at its blue end.
    assert found.flag_codes.values.tolist() == ["", "", "", ""]


def test_maps_keep_their_masks_and_settings(cube):
    chosen = {"exclude": [(3800, 4500)], "dust": "screen", "basis": "bc03"}
    first = sfh.invert_cube(cube, bin_map=THREE, **chosen, **QUIET)
    one = sfh.invert(sfh.read_spectrum(first, row=1), **sfh.fit_settings(first))
    assert one.log_age_light.item() == pytest.approx(first.log_age_light[1].item(), abs=1e-6)
    priors = {"alpha": sfh.Prior(xi=1.0)}
    again = sfh.invert_cube(first, priors=priors, **QUIET)
    direct = sfh.invert_cube(cube, bin_map=THREE, priors=priors, **chosen, **QUIET)
    np.testing.assert_allclose(again.alpha, direct.alpha, atol=1e-6)
    with pytest.raises(ValueError, match="give the cube itself"):
        sfh.invert_cube(first, target_snr=100)
    with pytest.raises(ValueError, match="other arguments by name"):
        sfh.invert_cube(cube, 40)


def test_a_density_does_not_depend_on_how_the_cube_is_cut(cube):
    def density(part, bin_map):
        return map_of(sfh.invert_cube(part, bin_map=bin_map, **QUIET), "mass").values.item()

    centre = np.where(THREE == 0, 0, -1)
    centre[1::2] = centre[:, 1::2] = -1
    whole = density(cube, centre)
    strided = cube.isel(x=slice(0, None, 2), y=slice(0, None, 2))
    assert density(strided, centre[::2, ::2]) == pytest.approx(whole, abs=0.01)
    assert density(cube.where(cube.x > 4), centre) == pytest.approx(whole, abs=0.01)
    for uneven in (cube.isel(x=[1, 2, 7]), cube.coarsen(x=3, y=3).sum()):
        with pytest.raises(ValueError, match="even grid"):
            sfh.invert_cube(uneven)


def test_fits_maps_have_the_combined_errors_serve_as_bins_and_replace_no_data(cube, tmp_path):
    both = sfh.invert_cube(cube, bin_map=THREE, compare_bases=True, **QUIET)
    for _ in range(2):
        sfh.save(both, path := tmp_path / "maps.fits")
    error = fits.getdata(path, "AGE_ERR")[10, 10]
    assert error == pytest.approx(both.log_age_light_combined_std[0].item(), rel=1e-5)
    np.testing.assert_array_equal(sfh.invert_cube(cube, bin_map=path, **QUIET).bin_map, THREE)
    fits.writeto(data := tmp_path / "cube.fits", np.ones((3, 2, 2)))
    with pytest.raises(ValueError, match="would be lost"):
        sfh.save(both, data)
    assert fits.getdata(data).sum() == 12

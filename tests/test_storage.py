from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import sfhwidgets as sfh
from sfhwidgets.files import storage

FORMATS = Path(__file__).parent / "formats"


def test_datasets_come_back_whole_and_labelled(tmp_path, mock, fit):
    rich = sfh.mock_spectrum(lines=["Ha"], bands=["sdss2010-g", "twomass-Ks"])
    datasets = [
        mock, fit, rich, sfh.invert(rich, segments=[3000], clip=4, rescale_errors=True),
        sfh.invert(sfh.mock_spectrum(windows=[], bands=["sdss2010-g", "sdss2010-r"])),
        sfh.load_basis("popstar"), sfh.scan_xi(mock, xi=[0.5, 1]), sfh.compare_dust(mock),
    ]  # fmt: skip
    for dataset in datasets:
        sfh.save(dataset, path := tmp_path / "saved.nc")
        xr.testing.assert_equal(again := sfh.load(path), dataset)
        for key, value in dataset.attrs.items():
            np.testing.assert_equal(np.ravel(again.attrs[key]), np.ravel(value))
        with xr.open_dataset(path) as plain:
            for name, variable in plain.variables.items():
                assert variable.attrs.keys() >= {"units", "long_name"}, name


def test_every_released_format_opens_and_still_works():
    assert {path.name[:2] for path in FORMATS.glob("*.nc")} == {
        f"v{version + 1}" for version in range(storage.FORMAT_VERSION)
    }
    saved = sfh.load(FORMATS / "v1-posterior.nc")
    settings = sfh.fit_settings(saved)
    assert settings["dust"] == "clouds"
    assert settings["priors"]["alpha"] == sfh.Prior(sigma=1.0, xi=0.7)
    np.testing.assert_allclose(sfh.invert(saved, **settings).alpha, saved.alpha, atol=0.01)
    assert "Hα observed / model" in sfh.summary(saved)
    assert "failed" in sfh.summary(sfh.load(FORMATS / "v1-catalogue.nc"))


@pytest.mark.parametrize("opened", [sfh.load, xr.load_dataset])
def test_a_fit_under_the_first_defaults_repeats_from_its_posterior_or_its_file(opened):
    saved = opened(FORMATS / "v1-defaults.nc")
    settings = sfh.fit_settings(saved)
    assert settings["model_error"] == 0 and settings["priors"] == {}
    for data in (saved, sfh.read_spectrum(FORMATS / "v1-galaxy.txt", redshift=saved.redshift)):
        again = sfh.invert(data, **settings)
        for name in ("alpha", "alpha_std", "metallicity", "ebv", "log_evidence", "good"):
            np.testing.assert_allclose(again[name], saved[name], rtol=1e-4, atol=1e-4)
    assert "Model error" in sfh.summary(saved) and sfh.figure(saved).axes
    assert sfh.invert(saved).model_error_fine > 0


def test_a_first_catalogue_repeats_in_the_explorer(monkeypatch):
    monkeypatch.chdir(FORMATS)
    saved = sfh.load("v1-binned-catalogue.nc")
    explorer = sfh.Explorer(saved)
    np.testing.assert_allclose(explorer.posterior.alpha, saved.alpha[0], atol=1e-3)
    explorer.close()


@pytest.mark.parametrize(
    "name",
    [
        "v2-posterior",
        "v2-high-redshift",
        "v3-posterior",
        "v4-posterior",
        "v4-prism",
        "v5-posterior",
        "v6-posterior",
    ],
)
def test_later_formats_repeat(name):
    saved = sfh.load(FORMATS / f"{name}.nc")
    assert "Mass formed" in sfh.summary(saved)
    again = sfh.invert(saved, **sfh.fit_settings(saved))
    np.testing.assert_allclose(again.alpha, saved.alpha, atol=0.01)
    np.testing.assert_array_equal(again.good, saved.good)


def test_the_first_fits_layout_opens_whole():
    saved = (sfh.load(FORMATS / f"v6-posterior.{ending}") for ending in ("fits.gz", "nc"))
    xr.testing.assert_equal(*saved)


@pytest.mark.parametrize("name", ["v3-log-prior", "v3-masked-mock"])
def test_what_the_third_defaults_left_unsaid_repeats(name):
    """A σ alone made the prior on dust logarithmic, and a mock without gas had no line limits."""
    saved = sfh.load(FORMATS / f"{name}.nc")
    again = sfh.invert(saved, **sfh.fit_settings(saved))
    for key in ("alpha", "alpha_std", "a_v"):
        np.testing.assert_allclose(again[key], saved[key], atol=1e-3)
    assert "line" not in again.dims


def test_starts_are_part_of_the_settings(mock):
    assert sfh.fit_settings(sfh.invert(mock, starts=2))["starts"] == 2


def test_a_newer_format_and_foreign_files_are_refused(tmp_path, mock):
    sfh.save(mock, path := tmp_path / "new.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.sfhwidgets_format = storage.FORMAT_VERSION + 1
    with pytest.raises(ValueError, match="upgrade sfhwidgets"):
        sfh.load(path)
    mock.to_netcdf(path)
    with pytest.raises(ValueError, match="not saved by sfhwidgets"):
        sfh.load(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="not a whole netCDF"):
        sfh.load(path)
    with pytest.raises(ValueError, match="create the folder"):
        sfh.save(mock, tmp_path / "absent" / "a.nc")


@pytest.mark.parametrize("mishap", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file(tmp_path, mock, fit, monkeypatch, mishap):
    sfh.save(mock, path := tmp_path / "kept.nc")
    before = path.read_bytes()

    def half_written(self, scratch, **_):
        scratch.write_bytes(b"half")
        raise mishap

    monkeypatch.setattr(xr.Dataset, "to_netcdf", half_written)
    with pytest.raises(type(mishap)):
        sfh.save(fit, path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_saving_over_an_open_file(tmp_path, mock, fit):
    sfh.save(mock, path := tmp_path / "open.nc")
    with xr.open_dataset(path) as reader:
        sfh.save(fit, path)
        np.testing.assert_array_equal(reader.flux, mock.flux)
    assert "alpha" in sfh.load(path)

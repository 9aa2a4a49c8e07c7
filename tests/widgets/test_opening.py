"""Arriving with a file: reading it, its redshift, further tables, and finding it again."""

import json
import shutil

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.commands import launch
from sfhwidgets.widgets.explorer import app


@pytest.fixture
def plain(tmp_path, columns):
    np.savetxt(path := tmp_path / "plain.txt", np.transpose(columns))
    return path


def test_a_refused_file_opens_once_its_unit_is_given_and_no_option_lingers(
    ui, tmp_path, columns, plain
):
    np.savetxt(microns := tmp_path / "microns.txt", np.transpose(columns) * [1e-4, 1, 1])
    ui.open(microns)
    assert "Check ‘λ unit’" in ui.status and "microns.txt is not open yet" in ui["read"].value
    ui["remedy"].click()
    assert ui["sections"].titles[ui["sections"].selected_index] == "Your data"
    ui["redshift"].value, ui["lookback"].value = "0,05", True
    assert ui["add-bands"].disabled
    assert "no overlap" in ui.status and ui["redshift"].value == "0.05"
    ui["wavelength-unit"].value, ui["snr"].value = "um", "25"
    assert ui.panel.posterior.chi2_reduced < 1.3 and ui.panel.posterior.redshift == 0.05
    for fact in ("λ in um", "flux taken as erg/s/cm²/Å", "errors set, S/N 25", "0.05, as given"):
        assert fact in ui["read"].value
    ui["segments"].value, ui["rescale-errors"].value = "5000", True
    ui.open(plain)
    assert ui.panel.spectrum.identical(sfh.read_spectrum(plain))
    assert {ui[box].value for box in ("redshift", "wavelength-unit", "snr", "segments")} == {""}
    assert not ui["rescale-errors"].value
    ui["example"].value = "microns.txt"
    assert ui["rescale-errors"].value
    assert ui["wavelength-unit"].value == "um" and ui.panel.posterior.redshift == 0.05


@pytest.mark.parametrize(("box", "text"), [("redshift", "far"), ("binning", "0"), ("row", "1.5")])
def test_a_box_refuses_what_it_cannot_take(drive, plain, box, text):
    ui = drive(sfh.Explorer(plain))
    before, ui[box].value = ui.panel.posterior, text
    assert f"‘{ui[box].description}’ cannot take" in ui.status and ui[box].value == ""
    assert ui.panel.posterior is before


def test_find_z_and_the_curve(drive, tmp_path):
    galaxy = sfh.load_example("manga-old")
    np.savetxt(path := tmp_path / "old.txt", np.c_[galaxy.wavelength, galaxy.flux, galaxy.error])
    ui = drive(sfh.Explorer(path))
    ui["find-z"].click()
    assert ui.panel.posterior.redshift == pytest.approx(galaxy.redshift, abs=3e-4)
    ui.tab("Redshift")
    curve = ui["redshift-search"]._curve
    assert np.expm1(curve.x[curve.y.argmin()]) == pytest.approx(galaxy.redshift, abs=3e-3)

    rng = np.random.default_rng(0)
    noise = np.c_[np.arange(4000, 7000, 10), 1e-16 * rng.normal(1, 0.1, 300), np.full(300, 1e-17)]
    np.savetxt(path, noise)
    ui.open(path)
    ui["more"].selected_index = None
    ui["find-z"].click()
    assert ui.panel.posterior.redshift == 0 and "no reliable redshift" in ui["redshift-words"].value
    ui["minima"].index = 1
    rival = ui["minima"].value
    ui["use-redshift"].click()
    assert ui.panel.posterior.redshift == rival


def test_tables_of_bands_and_lines_are_fitted_drawn_and_exported(drive, cases, monkeypatch):
    monkeypatch.chdir(cases)
    ui = drive(sfh.Explorer("mock.txt"))
    ui["redshift"].value = "0.05"
    ui.upload("add-bands", cases / "bands_mJy_heading.csv")
    ui.upload("add-lines", cases / "lines_si_heading.csv")
    ui["binning"].value = "100"
    fit, plot = ui.panel.posterior, ui["spectrum"]
    np.testing.assert_allclose(fit.line_flux, [8.4809e-15, 3.4357e-14])
    np.testing.assert_allclose(10**plot._model_bands.x, fit.band_wavelength, rtol=1e-5)
    np.testing.assert_allclose(10**plot._lines.x, [4862.7 * 1.05, 6564.7 * 1.05], rtol=1e-5)
    ui.tab("Calibration and lines")
    np.testing.assert_allclose(ui["line-fluxes"]._observed.y, [0.84809, 3.4357], rtol=1e-5)
    assert ui.repeated().equals(fit) and b"galex-nuv" in ui.downloads()["mock-bands.csv"]
    ui.upload("add-bands", cases / "lines_si_heading.csv")
    assert "no filter" in ui.status and ui.panel.posterior is fit
    ui["drop-bands"].click()
    assert "band" not in ui.panel.posterior.dims


def test_photometry_alone(ui, cases):
    ui.open(cases / "bands_mag.csv")
    assert ui["remedy"].description == "Go to ‘redshift’" and not ui.panel.posterior.flux.size
    ui["redshift"].value = "0.05"
    assert ui.repeated().equals(ui.panel.posterior) and "bands · z = 0.05" in ui["read"].value


def test_two_files_of_one_name_are_both_listed(ui, plain):
    (other := plain.parent / "other").mkdir()
    ui.open(plain)
    ui.open(shutil.copy(plain, other))
    assert [text for text, _ in ui["example"].options[-2:]] == ["plain.txt", "plain.txt (another)"]


def test_the_app_comes_back_as_it_was_left(drive, plain, cases, tmp_path, monkeypatch):
    (memory := tmp_path / "memory").mkdir()
    request = {"file": "manga-old", "options": {}, "memory": str(memory)}
    monkeypatch.setenv(launch.REQUEST, json.dumps(request))
    first = drive(app())
    first.upload("upload", plain)
    first["redshift"].value, first["brush"].value = "0.05", "exclude"
    first.enter("range", "rest 5000-5200")
    first.upload("add-bands", cases / "bands_mJy_heading.csv")
    first["dust"].value, first["preset"].value = "free", "paper-mock"
    first["xi-alpha"].value, first["lookback"].value = 0.8, True
    left = first.panel.posterior
    assert not left.good.sel(wavelength=slice(5260, 5450)).any()
    first.panel.close()
    again = drive(app())
    np.testing.assert_allclose(again.panel.posterior.alpha, left.alpha, atol=1e-6)
    assert again["lookback"].value and again["example"].value == "plain.txt"

    next(memory.glob("*/plain.txt")).unlink()
    assert "no file" in drive(app()).status


def test_the_app_fits_its_mock_with_the_mocks_dust_and_does_not_pass_that_on(
    drive, mock, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(launch.REQUEST, "{}")
    ui = drive(app())
    assert ui.panel.dust == "calzetti"
    sfh.save(mock, tmp_path / "other.nc")
    ui.open(tmp_path / "other.nc")
    assert ui.panel.dust == "flexible"

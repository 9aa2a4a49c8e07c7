import gc
import re
import threading

import numpy as np
import pytest
from ipywidgets.widgets.widget import _instances

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.widgets.plots.leak import leaks


def test_a_slider_gives_what_invert_gives_by_any_path(ui, mock):
    for xi in (1.9, 0.1, 0.8):
        ui["xi-alpha"].value = xi
    ui["sigma-ebv"].value = 0.3
    direct = sfh.invert(
        mock, priors={"alpha": Prior(xi=0.8), "ebv": Prior(sigma=0.3, positive=True)}
    )
    assert ui.panel.posterior.equals(direct)
    drawn = ui["column-alpha"].children[-1]._curve.y
    np.testing.assert_allclose(drawn, direct.alpha_mean_index, atol=1e-3)


def test_a_second_minimum_on_the_way_is_set_aside_and_said(drive, two_minima):
    mock, arguments = two_minima
    ui = drive(sfh.Explorer(mock, **arguments, priors={"alpha": Prior(xi=0.6)}))
    ui["xi-alpha"].value = 0.5
    assert ui.panel.posterior.equals(sfh.invert(mock, **arguments))
    assert "second minimum" in ui.status


def test_cells_and_controls_follow_each_other(ui):
    explorer = ui.panel
    explorer.dust = "clouds"
    explorer.priors = {"alpha": Prior(sigma=0.35, xi=3.0), "n_clouds": Prior(xi=np.inf)}
    assert (ui["dust"].value, ui["sigma-alpha"].value, ui["xi-alpha"].value) == (
        "clouds",
        0.35,
        3.0,
    )
    assert ui["constant-n_clouds"].value
    ui["sigma-ebv_cloud"].value = 0.2
    assert explorer.priors["ebv_cloud"].sigma == 0.2
    before = explorer.posterior
    explorer.priors = explorer.priors
    assert explorer.posterior.equals(before)
    ui["dust"].value = "free"
    ui["dust"].value = "clouds"
    assert explorer.posterior.equals(before)
    for mistake in ({"ebv": Prior()}, {"metallicity": Prior(mean=1)}):
        with pytest.raises(ValueError, match=r"use alpha|basis covers"):
            explorer.priors = mistake
    assert explorer.posterior.equals(before)


def test_presets_follow_the_dust_model_and_reset(ui, mock, fit):
    ui["preset"].value = "paper-ngc7714"
    assert ui["column-metallicity"].layout.display == "none"
    ui["dust"].value = "free"
    assert ui.panel.posterior.equals(sfh.invert(mock, dust="free", priors="paper-ngc7714"))
    ui["sigma-tau"].value = 0.75  # Half of the table's, all along the profile.
    np.testing.assert_allclose(ui.panel.posterior.tau_prior_sigma[[0, -1]], [0.75, 0.05])
    ui["dust"].value, ui["preset"].value = "flexible", ""
    assert ui.panel.posterior.equals(fit)


def test_the_controls_of_z_are_in_m_over_h(ui):
    ui["mean-metallicity"].value, ui["sigma-metallicity"].value = -1.0, 0.3
    prior = ui.panel.priors["metallicity"]
    assert (prior.mean, prior.sigma) == pytest.approx((0.002, 0.3 * np.log(10)), rel=1e-3)
    assert (ui["mean-metallicity"].value, ui["sigma-metallicity"].value) == (-1.0, 0.3)
    ui["mean-metallicity"].value = 0.7  # The end of the basis, as it is shown.
    assert ui.panel.priors["metallicity"].mean == 0.1


def test_a_refusal_keeps_the_last_good_fit(ui, tmp_path):
    before = ui.panel.posterior
    mean = ui["mean-metallicity"].value
    ui["mean-metallicity"].value = 5
    assert "basis covers -2.3 to 0.7" in ui.status and ui["mean-metallicity"].value == mean
    (tmp_path / "bad.txt").write_text("hello")
    ui.open(tmp_path / "bad.txt")
    assert "no table of numbers" in ui.status and "sfh-stale" in ui.panel._dom_classes
    assert ui.panel.posterior is before
    ui["xi-alpha"].value = 0.6
    assert "sfh-stale" not in ui.panel._dom_classes


def test_exported_code_gives_the_same_posterior(ui, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    galaxy = sfh.load_example("manga-blue")
    path = tmp_path / """it's <script>"=1+1.txt"""
    np.savetxt(path, np.c_[galaxy.wavelength, galaxy.flux, galaxy.error])
    ui.open(path)
    ui["redshift"].value = str(galaxy.redshift)
    ui["binning"].value = "200"
    ui["windows"].value = "paper-optical"
    assert not ui.panel.posterior.good.sel(wavelength=slice(6800, 7100)).any()
    ui["brush"].value = "exclude"
    ui["spectrum"].brushed(9000.0, 11000.0)
    ui["basis"].value, ui["dust"].value = "popstar", "screen"
    ui["curve"].value, ui["gas"].value, ui["clip"].value, ui["error-floor"].value = (
        "G23",
        True,
        4.0,
        0.02,
    )
    ui["constant-metallicity"].value, ui["sigma-alpha"].value = True, 1.5
    assert "sfh-error" not in ui.status
    assert ui.repeated().equals(ui.panel.posterior)

    files = ui.downloads()
    assert all(name.startswith("it-s-script-1+1") for name in files)
    assert files["it-s-script-1+1.py"].decode() == ui.panel.code
    ui.tab("Python")
    ui.tab("Compare")
    ui["pin"].click()
    for name in ("code", "compared"):
        assert "&lt;script&gt;" in ui[name].value and "<script>" not in ui[name].value


def test_a_dataset_from_a_cell_is_exported_with_its_data(drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ui = drive(sfh.Explorer(sfh.mock_spectrum(seed=3).assign_attrs(name="=1+1"), dust="free"))
    ui["sigma-tau"].value = 0.4
    for name, content in ui.downloads().items():
        (tmp_path / name).write_bytes(content)
    assert ui.repeated().equals(ui.panel.posterior)
    assert (tmp_path / "1+1.csv").read_text().splitlines()[1].startswith("'=1+1,")


def test_a_saved_posterior_reopens_as_it_was_left(ui, drive, tmp_path, monkeypatch):
    monkeypatch.setattr("sfhwidgets.core.solver.TOLERANCE", 1e-6)  # The minimum, to more digits.
    ui["basis"].value, ui["dust"].value, ui["xi-alpha"].value = "popstar", "clouds", 0.9
    ui.tab("ξ scan")
    ui["tolerance"].value, ui["span"].value = 0.1, (7.0, 9.0)
    (path := tmp_path / "left.nc").write_bytes(ui.downloads()["mock-seed-0.nc"])
    assert re.search("<b>(.*?)</b>", ui.status)[1] in sfh.summary(sfh.load(path))
    assert sfh.summary(sfh.load(path)) != sfh.summary(ui.panel.posterior)
    by_box = drive(sfh.Explorer())
    by_box.open(path)
    for again in (drive(sfh.Explorer(path)), by_box):
        np.testing.assert_allclose(again.panel.posterior.alpha, ui.panel.posterior.alpha, atol=1e-4)
        again.tab("ξ scan")
        for name in ("basis", "dust", "xi-alpha", "tolerance", "span"):
            assert again[name].value == ui[name].value


def test_find_smallest_xi(ui, mock):
    ui["xi-alpha"].value = 1.5
    ui["find-xi"].click()
    assert ui["xi-alpha"].value == sfh.scan_xi(mock).best_xi
    ui.tab("ξ scan")
    assert ui["scan"].layout.display is None
    ui["sigma-alpha"].value = 1.0  # The map was made under another σ.
    assert ui["scan"].layout.display == "none"


def test_leaks_are_the_response_to_a_change_of_the_truth():
    true = {"ebv": Prior(mean=0.15, log=True), "metallicity": Prior(mean=0.015)}

    def fitted(ebv):
        mock = sfh.mock_spectrum(truth={"alpha": 0.0, "ebv": ebv}, snr=1e12)
        errors = sfh.mock_spectrum(truth={"alpha": 0.0, "ebv": 0.15}).error
        priors = {"alpha": Prior(mean=0.0)} | true
        return sfh.invert(mock.assign(error=errors), dust="calzetti", priors=priors)

    plain, dustier = fitted(0.15), fitted(0.15 * np.exp(0.7 * 0.001))
    response = (dustier.alpha - plain.alpha).sel(log_age=6.5).item() / 0.001
    assert leaks(plain, 6.5)["ebv"].sum() == pytest.approx(response, abs=0.005)


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("spec-2101*", {}),
        ("coadd*", {"redshift": 0.3687}),
        ("G12*", {}),
        ("rubies*", {"redshift": 3.548}),
        ("../galaxies/ngc7714.fits", {"redshift": 0.00933, "snr": 25}),
    ],
)
def test_real_files(real, drive, pattern, options):
    ui = drive(sfh.Explorer(sfh.read_spectrum(next((real / "surveys").glob(pattern)), **options)))
    ui["xi-alpha"].value = 0.7
    for label in ui["tabs"].titles:
        ui.tab(label)
    assert "sfh-error" not in ui.status and ui.panel.posterior.alpha_prior_xi == 0.7


def test_photometry_alone_and_everything_fixed(drive):
    bands = sfh.mock_spectrum(windows=[], bands=["galex-nuv", "sdss2010-r"])
    ui = drive(sfh.Explorer(bands, dust="calzetti"))
    for name in ("alpha", "ebv", "metallicity"):
        ui[f"sigma-{name}"].value = 0
    for label in ui["tabs"].titles:
        ui.tab(label)
        assert "sfh-error" not in ui.status
    assert "fixed at its prior" in ui.status and "± 0.00" not in ui["answer"].value


def test_stepping_through_a_catalogue(drive, tmp_path, columns):
    np.savetxt(path := tmp_path / "one.txt", np.transpose(columns))
    rows = [
        {"path": path, "redshift": 0.05},
        {"path": tmp_path / "absent.txt"},
        {"path": path, "redshift": 0.06},
    ]
    results = sfh.invert_many(
        rows, dust="screen", rebin=50, windows="paper-optical", workers=1, progress=False
    )
    ui = drive(sfh.Explorer(results))
    np.testing.assert_allclose(ui.panel.posterior.alpha, results.alpha[0])
    ui["next"].click()
    assert "no file" in ui.status
    ui["next"].click()
    np.testing.assert_allclose(ui.panel.posterior.alpha, results.alpha[2])
    assert ui.repeated().equals(ui.panel.posterior)
    ui["example"].value = "mock"
    assert ui["stepper"].layout.display == "none"


def test_measured_lines_outlive_binning_but_not_their_redshift(drive, real):
    ui = drive(sfh.Explorer(real / "repeats/spec-0411-51817-0119.fits"))
    measured = ui.panel.posterior.line_flux
    ui["binning"].value, ui["distance-mpc"].value = "100", "130"
    assert ui["use-lines"].value and ui.panel.posterior.line_flux.equals(measured)
    assert "with_lines" in ui.panel.code
    ui["redshift"].value = "0.0295"
    assert ui["use-lines"].value and "with_lines" not in ui.panel.code
    ui["use-lines"].value = False
    assert "line" not in ui.panel.posterior.dims and "use_lines=False" in ui.panel.code


def test_the_model_error_has_a_slider_and_a_band(drive):
    ui = drive(sfh.Explorer())
    assert ui["model-error"].value == 0 and not ui["spectrum"]._model_error.x.size
    ui["model-error"].value = 2.0
    assert ui.panel.posterior.equals(sfh.invert(sfh.mock_spectrum(), model_error=2))
    assert ui["spectrum"]._model_error.x.size and "3.0% in features" in ui.status


def test_the_verdict_is_green_only_without_flags_and_names_the_worst_first(drive, mock):
    priors = {"alpha": Prior(xi=1.5)}
    assert "sfh-passes" in drive(sfh.Explorer(mock, priors=priors)).status
    wrong = mock.assign(flux=mock.flux * 1e17, error=mock.error * 0.7e17)
    status = drive(sfh.Explorer(wrong, priors=priors)).status
    assert "sfh-passes" not in status and "<b>A mass of" in status and "far from 1" in status


def test_a_sliders_own_value_is_not_sent_back(ui):
    """An echo arrives late, and undoes the moves made meanwhile."""
    ui["xi-alpha"].value = moved = 0.6100000000000001
    assert ui["xi-alpha"].value == moved


def test_a_job_runs_beside_the_kernel_and_is_dropped_when_the_fit_changes(ui, monkeypatch):
    monkeypatch.setattr("sfhwidgets.widgets.jobs.in_kernel", lambda: True)
    jobs, released, finished = ui["job"], threading.Event(), []
    for interrupt in (
        ui["cancel-job"].click,
        lambda: setattr(ui["xi-alpha"], "value", 0.7),
        lambda: None,
    ):
        released.clear()
        jobs.start("Waiting", lambda report: (released.wait(), report(1, 2)), finished.append)
        assert jobs.layout.display is None
        interrupt()
        released.set()
        jobs.thread.join()
        assert jobs.layout.display == "none"
    assert len(finished) == 1


def test_live_widgets_stay_flat(ui):
    ui["more"].selected_index = 0
    gc.collect()
    count = len(_instances)
    for i in range(40):
        ui["xi-alpha"].value = 0.4 + 0.01 * (i % 30)
    assert len(_instances) == count
    for i in range(2):
        panel = sfh.Explorer() if i % 2 else sfh.Laboratory()
        panel.dust = "clouds"
        panel.close()
    assert len(_instances) == count

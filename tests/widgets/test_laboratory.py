import io
import re
import zipfile

import numpy as np

import sfhwidgets as sfh


def test_what_is_observed_and_how_well(drive):
    ui = drive(sfh.Laboratory())
    first = ui.panel.posterior
    ui["noise"].click()
    assert not ui.panel.posterior.flux.equals(first.flux) and ui.panel.posterior.alpha_true.equals(
        first.alpha_true
    )
    ui["true-snr"].value = 200
    assert ui.panel.posterior.alpha_dof > first.alpha_dof + 2
    ui["observe-UV"].value, ui["observe-lines"].value, ui["true-dust"].value = False, True, "clouds"
    ui.tab("Calibration and lines")
    assert ui.panel.posterior.wavelength[0] > 3690 and "predicted: Hβ" in ui["lines"].value
    ui["observe-optical"].value = ui["observe-near-IR"].value = False
    assert "make no spectrum" in ui.status and ui["observe-near-IR"].value


def test_a_dragged_point_is_clamped_and_reproduced_by_the_code(drive):
    ui = drive(sfh.Laboratory("constant"))
    top = ui["column-alpha"].children[0]._y.max
    ui.panel._dragged({"index": 5, "point": {"y": 1e9}})
    assert 0.9 * top < np.log10(ui.panel.posterior.sfr_true.max()) <= top
    assert ui.repeated().equals(ui.panel.posterior)


def test_blind_mode_shows_nothing_of_the_truth(drive):
    ui = drive(sfh.Laboratory("quenched", blind=True))
    history = ui["column-alpha"].children[0]
    ui.tab("Python")
    assert not history._truth.y.size and not ui.panel._handles.y.size
    assert ui["history"].layout.display == "none" and "quenched" not in ui["code"].value
    assert "truth" not in ui["answer"].value
    ui["blind"].click()
    true_age = ui.panel.posterior.log_age_light_true.item()
    assert "<th>truth</th>" in ui["answer"].value and f">{true_age:.2f}</td>" in ui["answer"].value
    np.testing.assert_allclose(history._truth.y, np.log10(ui.panel.posterior.sfr_true), atol=1e-5)
    ui["history"].value = "a mystery"
    assert not history._truth.y.size


def test_prior_draws_scale_with_sigma(drive):
    ui = drive(sfh.Laboratory())
    ui["prior-draws"].value = True
    history = ui["column-alpha"].children[0]
    wide = history._draws.y - history._prior.y
    ui["sigma-alpha"].value = 0.75
    np.testing.assert_allclose(history._draws.y - history._prior.y, wide / 2, atol=1e-5)
    assert wide.std() > 0.4


def test_no_export_gives_the_truth_away_while_blind(drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ui = drive(sfh.Laboratory("quenched"))
    assert b"quenched" in ui.downloads()["mock-seed-0.py"]
    ui["blind"].click()
    assert not ui["downloads"].value
    files = ui.downloads()
    with zipfile.ZipFile(io.BytesIO(files.pop("mock-seed-0.zip"))) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == files
        archive.extractall()
    for name, content in files.items():
        if name.endswith((".csv", ".py", ".txt")):
            assert not re.search(rb"quenched|truth|true\b", content), name
    assert not [name for name in sfh.load("mock-seed-0.nc") if name.endswith("_true")]
    np.testing.assert_allclose(ui.repeated().alpha, ui.panel.posterior.alpha, atol=1e-6)
    blind = ui.panel._repr_mimebundle_()["image/png"]
    ui["blind"].click()
    assert ui.panel._repr_mimebundle_()["image/png"] != blind


def test_without_noise_the_errors_stay_and_are_not_blamed(drive):
    ui = drive(sfh.Laboratory())
    noisy = ui.panel.posterior
    ui["noise-free"].value = True
    clean = ui.panel.posterior
    np.testing.assert_allclose(clean.flux, 25 * noisy.error)
    assert clean.chi2_reduced < 0.05 and not clean.attrs["flags"] and ui["noise"].disabled
    assert ui.repeated().equals(clean)

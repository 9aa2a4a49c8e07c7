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
    assert ui.panel.posterior.wavelength[0] > 3690 and "predicted: <span>Hβ" in ui.status
    ui["observe-optical"].value = ui["observe-near-IR"].value = False
    assert "make no spectrum" in ui.status and ui["observe-near-IR"].value


def test_a_dragged_point_is_clamped_and_reproduced_by_the_code(drive):
    ui = drive(sfh.Laboratory("constant"))
    top = ui["column-alpha"].children[0]._y.max
    ui.panel._dragged({"index": 5, "point": {"y": 1e9}})
    assert 0.9 * top < np.log10(ui.panel.posterior.sfr_true.max()) <= top
    exec(ui.panel.code, namespace := {})
    assert namespace["posterior"].equals(ui.panel.posterior)


def test_blind_mode_shows_nothing_of_the_truth(drive):
    ui = drive(sfh.Laboratory("quenched", blind=True))
    history = ui["column-alpha"].children[0]
    ui.tab("Export")
    assert not history._truth.y.size and not ui.panel._handles.y.size
    assert ui["history"].layout.display == "none" and "quenched" not in ui["code"].value
    ui["blind"].click()
    np.testing.assert_allclose(history._truth.y, np.log10(ui.panel.posterior.sfr_true), atol=1e-5)
    ui["history"].value = "a mystery"
    assert not history._truth.y.size


def test_prior_draws_scale_with_sigma(drive):
    ui = drive(sfh.Laboratory())
    ui["prior-draws"].value = True
    history = ui["column-alpha"].children[0]
    wide = history._draws.y - history._prior.y
    ui["sigma-alpha"].value = 1.0
    np.testing.assert_allclose(history._draws.y - history._prior.y, wide / 2, atol=1e-5)
    assert wide.std() > 0.4

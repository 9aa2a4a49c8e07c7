"""What the panel shows and hands over: plots, the answer, tables, and priors in a cell."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.reports import notebook
from sfhwidgets.widgets.controls.dragging import _range
from sfhwidgets.widgets.plots.annotations import line_names


@pytest.fixture(scope="module")
def real_fit():
    return sfh.invert(sfh.mask(sfh.load_example("manga-blue"), exclude=[(7000, 7100)]))


def test_only_what_the_user_set_sticks(ui, drive):
    explorer = ui.panel
    explorer.priors = explorer.priors | {"alpha": Prior(xi=0.8)}
    shown = explorer.priors
    explorer.priors = shown | {"metallicity": replace(shown["metallicity"], sigma=0.6)}
    own = {"alpha": Prior(xi=0.8), "metallicity": Prior(sigma=0.6)}
    assert sfh.fit_settings(explorer.posterior)["priors"] == own
    assert shown["alpha"] == Prior(sigma=1.5, xi=0.8, log=False)
    from_the_mock = explorer.priors
    ui["example"].value = "manga-blue"
    expected = sfh.invert(sfh.load_example("manga-blue"), priors=own)
    assert explorer.posterior.equals(expected)
    explorer.priors = from_the_mock
    assert explorer.posterior.equals(expected)
    other = drive(sfh.Explorer(priors=explorer.priors)).panel
    assert sfh.fit_settings(other.posterior)["priors"] == own


def test_a_prior_that_equals_its_default_sticks_if_it_was_set(ui):
    ui.panel.priors = ui.panel.priors | {"ebv": Prior(xi=ui.panel.priors["ebv"].xi)}
    assert list(sfh.fit_settings(ui.panel.posterior)["priors"]) == ["ebv"]


def test_the_form_of_a_prior_can_be_chosen(ui):
    for form, log, positive in (("linear", 0, 0), ("logarithmic", 1, 0), ("positive", 0, 1)):
        ui["form-ebv"].value = form
        attrs = ui.panel.posterior.ebv_prior.attrs
        assert (attrs["log"], attrs["positive"]) == (log, positive)
    assert ui.repeated().equals(ui.panel.posterior)


def test_a_real_galaxy_on_screen_and_in_the_tables(drive, real_fit):
    ui = drive(sfh.Explorer(real_fit))
    fit = ui.panel.posterior
    assert [c._dom_classes[1] for c in ui["functions"].children[:-2]] == [
        "sfh-column-alpha", "sfh-column-metallicity",
    ]  # fmt: skip
    mass, error = fit.total_mass_with_remnants.item(), fit.total_mass_with_remnants_std.item()
    for text in (
        f"{np.log10(mass):.2f} ± {error / mass / np.log(10):.2f}",
        f'(mag)</td><td colspan="1">{fit.a_v.item():.2f} ± ',
        f"{fit.velocity_dispersion.item():.0f} ± {fit.velocity_dispersion_std.item():.0f}",
    ):
        assert text in ui["answer"].value

    files = ui.downloads()

    def table(ending):
        content = next(content for name, content in files.items() if name.endswith(ending))
        return list(csv.DictReader(io.StringIO(content.decode())))

    age = next(row for row in table("-summary.csv") if row["quantity"] == "log_age_light")
    assert float(age["value"]) == pytest.approx(fit.log_age_light.item())
    assert float(age["std"]) == pytest.approx(fit.log_age_light_std.item())
    assert f"± {float(age['std']):.2f}</td>" in ui["answer"].value
    rows = table("-spectrum.csv")
    pixels = {key.split()[0]: [float(row[key]) for row in rows] for key in rows[0]}
    np.testing.assert_allclose(pixels["model_flux"], fit.model_flux, rtol=1e-7)
    assert sum(pixels["fitted"]) == (fit.good & ~fit.clipped).sum()


def test_masks_are_shaded_and_say_why(real_fit):
    plot = sfh.widgets.SpectrumPlot()
    plot.update(real_fit)
    np.testing.assert_allclose(10 ** plot._shades[1].x[[0, 3]], [7000, 7100], atol=15)
    assert "s mask" in plot._caption.value and "gas or sky line" in plot._caption.value
    assert plot._read(np.log10(7050))[-1] == "not fitted: user's mask"
    assert "sky" in plot._read(np.log10(5579))[0]
    stretch = 1 + real_fit.redshift
    rest = {text: 10 ** float(at) / stretch for at, text in plot._rest_axis.tick_labels.items()}
    assert rest["5000 Å"] == pytest.approx(5000, abs=0.2)
    named = dict(zip(plot._names.text, 10**plot._names.x / stretch, strict=True))
    assert named["Hβ"] == pytest.approx(4862.7)
    plot.close()


@given(st.floats(3, 4.4), st.floats(0.005, 1), st.floats(0, 3))
def test_names_of_lines_stay_in_view_and_apart(left, width, redshift):
    blue, red = 10**left, 10 ** (left + width)
    names = line_names(blue, red, redshift, np.geomspace(blue, red, 500))
    places = np.log10([blue, *sorted(names), red])
    assert np.diff(places).min() > width / 130


@pytest.mark.parametrize(
    "text", ["4000 5000", "4000-5000 Å", "5000, 4000", "4000,5000", "rest 2000 to 2500"]
)
def test_typed_ranges(text):
    assert _range(text, 1.0) == (4000, 5000)


def test_the_history_against_lookback_time_and_as_cumulative_mass(ui):
    fit, history = ui.panel.posterior, ui["column-alpha"].children[0]
    ui["lookback"].value = True
    np.testing.assert_allclose(history._estimate.x, 10**fit.log_age / 1e9, rtol=1e-5)
    at_1_gyr = fit.sel(log_age=9)
    assert history._read(1.0)[0] == "1 Gyr"
    assert history._read(1.0)[-1] == f"mean index {at_1_gyr.alpha_mean_index.item():.2f}"
    ui["cumulative"].value = True
    older = fit.mass_formed.where(fit.log_age > 9.01).sum() / fit.total_mass_formed
    curve = ui["growth"]._estimate
    assert np.interp(at_1_gyr.age_upper / 1e9, curve.x, curve.y) == pytest.approx(
        older.item(), abs=1e-4
    )
    assert history.layout.display == "none"


def test_a_notebook_shows_a_posteriors_result_and_other_datasets_as_before(monkeypatch, real_fit):
    shell = type("Shell", (), {"display_formatter": DisplayFormatter()})
    monkeypatch.setattr(notebook, "shell", lambda: shell)
    notebook.show_posteriors()

    def html(dataset):
        return shell.display_formatter.format(dataset)[0]["text/html"]

    class Theirs(xr.Dataset):
        __slots__ = ()

        def _repr_html_(self):
            return "<b>theirs</b>"

    assert shell.display_formatter.format(Theirs()) == DisplayFormatter().format(Theirs())
    assert not shell.display_formatter.formatters["text/html"].deferred_printers
    result, variables = html(real_fit).split("<details>", 1)
    assert f"{real_fit.log_age_light.item():.2f} ± " in result and "<img" in result
    assert "alpha_kernel" in variables and type(real_fit) is xr.Dataset
    for other in (
        real_fit.sel(log_age=8),
        real_fit[["sfr"]],
        real_fit.drop_vars("a_v"),
        xr.Dataset(),
    ):
        assert "sfh-posterior" not in html(other) and "xarray.Dataset" in html(other)
    assert "sfh-posterior" in html(sfh.load(Path(__file__).parents[1] / "formats/v1-posterior.nc"))


def test_on_change_hears_of_each_new_fit_and_of_nothing_else(ui):
    heard = []
    ui.panel.on_change(heard.append)
    ui["xi-alpha"].value = 0.8
    ui["lookback"].value = True
    ui["mean-metallicity"].value = 5  # This is refused.
    assert [fit.alpha_prior_xi.item() for fit in heard] == [0.5, 0.8]
    assert heard[-1] is ui.panel.posterior

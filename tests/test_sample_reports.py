"""Samples as text and as a corner plot, and Z as [M/H] in all that people read."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.gas import with_gas

import sfhwidgets as sfh
from sfhwidgets.reports import html
from sfhwidgets.sampling.draws import _gas_rows, problem_of


@pytest.fixture(scope="module")
def samples(fit):
    return sfh.sample(fit, chains=2, draws=20, warmup=10, progress=False)


def numbers_after(label, text):
    line = next(line for line in text.splitlines() if line.strip().startswith(label))
    return [float(word) for word in re.findall(r"-?\d+\.?\d*", line.split(label)[1])]


def test_the_summary_of_samples_has_their_percentiles(samples):
    text = sfh.summary(samples)
    for label, draws in (
        ("Mass formed", np.log10(samples.total_mass_formed)),
        ("[M/H], light-weighted", samples.log_metallicity_light - np.log10(0.02)),
        ("t50, half formed", samples.t50),
    ):
        wanted = np.percentile(draws, [50, 16, 84])
        assert numbers_after(label, text) == pytest.approx(wanted, abs=0.03 * np.ptp(wanted))
    assert "40 draws in 2 chains" in text and "Caution: The chains have not mixed" in text


def test_the_contours_of_a_corner_plot_hold_what_they_say(samples):
    x, y = np.random.default_rng(0).normal(size=(2, 4, 2000))
    drawn = {"a_v": x, "t50": 5 + x + y}
    normal = xr.Dataset(
        {name: (("chain", "draw"), own, samples[name].attrs) for name, own in drawn.items()},
        attrs=samples.attrs,
    )
    pair = sfh.figure(normal).axes[1]
    assert (pair.get_xlabel(), pair.get_ylabel()) == ("A_V\n(mag)", "t50\n(Gyr)")
    for path, share in zip(pair.collections[-1].get_paths(), (0.95, 0.68), strict=True):
        across, up = path.vertices.T
        radius = np.median(np.hypot(across, up - 5 - across))
        assert radius == pytest.approx(np.sqrt(-2 * np.log(1 - share)), rel=0.05)


def test_the_panels_of_a_corner_plot(samples):
    figure = sfh.figure(samples, columns=1)
    assert len(figure.axes) == 6 and figure.axes[-1].get_xlabel().startswith("[M/H]")
    figure.savefig(io.BytesIO(), format="pdf")
    assert len(sfh.figure(samples, panels=["t90", "mass_to_light"]).axes) == 3
    with pytest.raises(ValueError, match=r"list any of .*t90"):
        sfh.figure(samples, panels=["alpha"])
    with pytest.raises(ValueError, match="samples=samples"):
        sfh.figure(samples[["alpha"]])


def test_draws_of_the_gas_follow_from_their_own_fluxes():
    fit = sfh.invert(with_gas({"alpha": "constant", "ebv": 0.2})[1])
    problem = problem_of(fit, None)
    z = problem.start_near({name: np.atleast_1d(fit[name].values) for name in problem.free})
    dark = z.copy()
    dark[problem.columns["gas_flux"]] *= -1
    same, negative = _gas_rows(problem, problem.at(z), np.array([z, dark]))
    for name in ("gas_ew", "gas_ebv", "sfr_halpha"):
        assert (np.abs(same[name] - fit[name]) < 0.05 * fit[f"{name}_std"]).all()
        assert np.isfinite(negative[name]).all()


def test_z_is_shown_against_the_sun_of_the_basis(mock, bc03):
    priors = {"metallicity": sfh.Prior(mean=0.02, sigma=0)}
    fit = sfh.invert(mock, bc03.assign_attrs(solar_metallicity=0.01), priors=priors)
    text, figure = sfh.summary(fit), sfh.figure(fit, panels=["metallicity"])
    assert numbers_after("[M/H], mass-weighted", text) == [0.301]
    assert "<td>[M/H]</td>" in html.answer_table(fit) and "0.30, fixed" in html.answer_table(fit)
    assert figure.axes[0].get_ylabel() == "[M/H]"
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), np.log10(2))
    assert "[M/H] fixed at 0.3" in " ".join(figure.get_supxlabel().split())
    assert not re.search(r"\bZ\b", text + figure.get_supxlabel())


def test_a_fit_of_the_first_release_shows_it_too():
    old = sfh.load(Path(__file__).parent / "formats" / "v1-posterior.nc")
    value, *_ = numbers_after("[M/H], light-weighted", sfh.summary(old))
    assert value == pytest.approx(np.log10(old.metallicity_light.item() / 0.02), abs=1e-3)

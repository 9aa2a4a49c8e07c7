"""The solver against the paper's data-space equations, coded as they are printed."""

import numpy as np
import pytest
from scipy import linalg, stats

import sfhwidgets as sfh
from sfhwidgets.core import diagnostics, solver
from sfhwidgets.model import curves

Z = {"metallicity": sfh.Prior(mean=0.02, sigma=0)}
CASES = {
    "none": {"alpha": sfh.Prior(mean=-1.0, sigma=1.0, xi=0.5)},
    "calzetti": {
        "alpha": sfh.Prior(mean=0.0, sigma=lambda u: 0.4 + 0.1 * (u - 6), xi=0.4),
        "ebv": sfh.Prior(mean=0.2, sigma=0.1, xi=0.5, log=False),
    },
    "screen": {
        "alpha": sfh.Prior(mean=0.0, sigma=1.0, xi=0.5),
        "ebv": sfh.Prior(mean=0.15, sigma=0.4, xi=1.0, log=True),
    },
    "clouds": {
        "alpha": sfh.Prior(mean=0.0, sigma=1.0, xi=0.5),
        "n_clouds": sfh.Prior(mean=1.0, sigma=0.5, xi=0.5, log=False),
        "ebv_cloud": sfh.Prior(mean=0.25, sigma=0.1, log=False),
    },
    "free": {
        "alpha": sfh.Prior(mean=0.0, sigma=0.5, xi=0.7),
        "tau": sfh.Prior(mean=0.6, sigma=0.3, xi=3000.0, log=False),
    },
}


def dense_template_error(mock, fit, hidden):
    """C_T as docs/method.md writes it. It borrows only the smoothed flux and the features."""
    settings = sfh.fit_settings(fit)
    inversion = sfh.Inversion(mock, dust=settings["dust"], model_error=settings["model_error"])
    errors = inversion.inputs({}).likelihood.pixels.template_error
    level, features = errors.fine / 0.015, errors.features
    x = np.log(mock.wavelength.values)
    worse = np.interp(mock.wavelength.values, [3500, 3700, 7300, 7500], [5, 1, 1, 2])

    def bumps(length):
        width = length / np.sqrt(2)
        rows = np.exp(-((x / width - np.arange(200)[:, None]) ** 2))
        rows /= np.linalg.norm(rows, axis=0)
        return rows.T @ rows

    fine, broad = fit.model_error_fine.item(), fit.model_error_broad.item()
    return np.outer(level, level) * (
        np.outer(*[np.hypot(fine, hidden / worse)] * 2)
        * np.exp(-np.abs(np.subtract.outer(x, x)) / 0.008)
        + broad**2 * np.outer(features, features) * bumps(0.08)
        + (fine * 0.05 / 0.015) ** 2 * np.outer(features - 1, features - 1) * bumps(0.3)
    )


class Paper:
    """Sects. 2 and 3, with numerical derivatives. It borrows only the resampled basis."""

    def __init__(self, mock, dust, fit):
        self.dust, self.priors, self.fit = dust, CASES[dust], fit
        bare = sfh.Inversion(mock, dust="none", defaults=1).problem(
            Z | {"alpha": sfh.Prior(mean=0.0)}
        )
        self.basis = bare.at(np.zeros(bare.size)).prediction.jacobian(
            {"alpha": np.eye(fit.log_age.size)}
        )
        self.wavelength, self.data, self.c_d = (
            mock.wavelength.values,
            mock.flux.values,
            np.diag(mock.error**2),
        )
        self.visible = self.c_d
        if fit.model_error_fine:
            self.visible = self.c_d + dense_template_error(mock, fit, 0.0)
            self.c_d = self.c_d + dense_template_error(mock, fit, 0.025 * fit.model_error)
        means, blocks = [], []
        for name, prior in self.priors.items():
            u = fit[fit[name].dims[0]].values if fit[name].dims else np.zeros(1)
            sigma = prior.sigma(u) if callable(prior.sigma) else np.full(u.size, prior.sigma)
            blocks.append(
                np.outer(sigma, sigma)
                * np.exp(-(np.subtract.outer(u, u) ** 2) / (prior.xi or 1) ** 2)
            )
            means.append(np.full(u.size, np.log(prior.mean) if prior.log else prior.mean))
        self.m_0, self.c_0 = np.concatenate(means), linalg.block_diag(*blocks)
        self.cuts = np.cumsum([mean.size for mean in means])[:-1]

    def split(self, m):
        parts = zip(self.priors.items(), np.split(m, self.cuts), strict=True)
        return {name: np.exp(part) if prior.log else part for (name, prior), part in parts}

    def g(self, m):
        v = self.split(m)
        k = (
            0.4
            * np.log(10)
            * (curves.calzetti if self.dust == "calzetti" else curves.smc)(self.wavelength)
        )
        tau = 0
        if "ebv" in v:
            tau = np.outer(v["ebv"], k)
        elif "n_clouds" in v:
            tau = np.outer(v["n_clouds"], 1 - np.exp(-k * v["ebv_cloud"]))
        elif "tau" in v:
            tau = np.interp(self.wavelength, self.fit.tau_wavelength.values, v["tau"])
        return np.exp(v["alpha"]) @ (self.basis * np.exp(-tau))

    def solve(self):
        m = self.m_0
        for _ in range(300):
            big_g = np.array(
                [(self.g(m + d) - self.g(m - d)) / 2e-5 for d in 1e-5 * np.eye(m.size)]
            ).T
            gain = self.c_0 @ big_g.T @ np.linalg.inv(self.c_d + big_g @ self.c_0 @ big_g.T)
            step = self.m_0 + gain @ (self.data + big_g @ (m - self.m_0) - self.g(m)) - m
            if np.abs(step).max() < 1e-6:
                self.s = self.c_d + big_g @ self.c_0 @ big_g.T
                self.innovation = self.data + big_g @ (m - self.m_0) - self.g(m)
                return m, self.c_0 - gain @ big_g @ self.c_0, gain @ big_g
            m = m + step * min(0.7, 0.5 / np.abs(step).max())  # Undamped, it can fail.
        raise AssertionError("The paper's iteration did not converge.")


@pytest.mark.parametrize("model_error", [0, 1.5])
@pytest.mark.parametrize("dust", CASES)
def test_estimate_covariance_kernel_and_mean_index(dust, model_error, monkeypatch):
    monkeypatch.setattr(solver, "TOLERANCE", 1e-6)  # The same minimum, to more digits.
    mock = sfh.mock_spectrum(dust=dust, truth={"metallicity": 0.02}, resolving_power=60)
    fit = sfh.invert(mock, dust=dust, priors=CASES[dust] | Z, model_error=model_error)
    paper = Paper(mock, dust, fit)
    m, covariance, kernel = paper.solve()
    np.testing.assert_allclose(fit.covariance, covariance, atol=1e-4 * covariance.max())
    np.testing.assert_allclose(fit.kernel, kernel, atol=1e-4 * np.abs(kernel).max())
    residual = paper.data - paper.g(m)
    chi2 = residual @ np.linalg.solve(paper.visible, residual)
    assert fit.chi2_reduced == pytest.approx(chi2 / residual.size, rel=1e-5)
    evidence = -0.5 * (
        paper.innovation @ np.linalg.solve(paper.s, paper.innovation)
        + np.linalg.slogdet(2 * np.pi * paper.s)[1]
    )
    assert fit.log_evidence.item() == pytest.approx(evidence, abs=0.01)
    for (name, value), own in zip(
        paper.split(m).items(), np.split(np.arange(m.size), paper.cuts), strict=True
    ):
        np.testing.assert_allclose(fit[name], value.squeeze(), atol=1e-4)
        std = np.sqrt(covariance[own, own]) * (value if CASES[dust][name].log else 1)
        np.testing.assert_allclose(fit[f"{name}_std"], std.squeeze(), rtol=1e-3)
        if own.size > 1:
            block = kernel[np.ix_(own, own)]
            np.testing.assert_allclose(fit[f"{name}_kernel"], block, atol=1e-4)
            np.testing.assert_allclose(fit[f"{name}_mean_index"], block.sum(axis=1), atol=1e-3)
            assert fit[f"{name}_dof"].item() == pytest.approx(block.trace(), abs=1e-3)


def test_the_mean_index_is_the_response_to_a_uniform_change():
    at_the_truth = {"ebv": sfh.Prior(mean=0.15), "metallicity": sfh.Prior(mean=0.015)}

    def estimate(level):
        mock = sfh.mock_spectrum(truth={"alpha": level, "ebv": 0.15}, snr=1e12)
        errors = sfh.mock_spectrum(truth={"alpha": 0.0, "ebv": 0.15}).error
        return sfh.invert(
            mock.assign(error=errors),
            priors={"alpha": sfh.Prior(mean=0.0, sigma=1, xi=0.3)} | at_the_truth,
            dust="calzetti",
        )

    fit = estimate(0.0)
    np.testing.assert_allclose(
        (estimate(0.001).alpha - fit.alpha) / 0.001, fit.alpha_mean_index, atol=0.01
    )


def test_the_evidence_of_a_linear_problem_has_a_closed_form(mock):
    """With all else fixed, the model is linear in a calibration whose prior is not a log one."""
    fixed = {
        name: sfh.Prior(mean=mock[f"{name}_true"], sigma=0)
        for name in ("alpha", "ebv", "metallicity")
    }
    inversion = sfh.Inversion(mock, dust="calzetti")
    plain = inversion.solve(fixed)
    fit = inversion.solve(fixed | {"calibration": sfh.Prior(sigma=0.1, xi=np.inf, log=False)})
    model, error, flux = (x.values * 1e14 for x in (plain.model_flux, mock.error, mock.flux))
    for result, covariance in (
        (plain, np.diag(error**2)),
        (fit, np.diag(error**2) + 0.01 * np.outer(model, model)),
    ):
        exact = stats.multivariate_normal(model, covariance).logpdf(flux) + flux.size * np.log(1e14)
        assert result.log_evidence.item() == pytest.approx(exact, abs=1e-5)


def test_kernel_width_of_a_gaussian():
    u = np.arange(60, 103) / 10
    kernel = np.exp(-0.5 * (np.subtract.outer(u, u) / 0.25) ** 2)
    width = diagnostics.kernel_width(kernel, u)
    np.testing.assert_allclose(width[5:-5], 2.3548 * 0.25, rtol=0.01)
    assert width[0] == pytest.approx(width[20] / 2)


def test_giving_up_is_reported(mock, monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    with pytest.warns(sfh.AssumptionWarning, match="did not converge"):
        assert not sfh.invert(mock).converged

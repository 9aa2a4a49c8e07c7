"""Static figures in the layout of the paper."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sfhwidgets.bases.ages import age_label
from sfhwidgets.formats import kind_of, upgraded
from sfhwidgets.hydrogen import LINES
from sfhwidgets.inversion.recorded import has_line_limits, limits_of, role_of
from sfhwidgets.inversion.verdict import TOLERANCE
from sfhwidgets.model import curves
from sfhwidgets.reports import display
from sfhwidgets.reports.display import BLUE, GREY, ORANGE, RED

_DASHES = ("-", "--", "-.", ":")
_LEGEND: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "ncols": 6}


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook, yet is not held open by pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def figure(result: xr.Dataset, *, samples: xr.Dataset | None = None) -> Figure:
    """A matplotlib figure of a result; write it with ``.savefig("fit.pdf")``.

    A posterior gives the spectral fit, and for each free function its estimate, kernels and mean
    index, as in Figs. 1–3 of the paper; `samples` adds their 68% bands. Fits along one dimension,
    from `check_robustness` or `compare_dust`, are laid over each other as in its Fig. 4. A
    `scan_xi` result gives the mean index over age and ξ.
    """
    kind = kind_of(result)
    if kind == "posterior":
        return _posterior_figure(upgraded(result), samples)
    if kind == "scan":
        return _scan_figure(result)
    if kind in ("comparison", "catalogue") and result.sfr.ndim == 2:
        return _comparison_figure(result)
    raise ValueError(
        "figure takes the result of invert, scan_xi, check_robustness or compare_dust."
    )


def _posterior_figure(posterior: xr.Dataset, samples: xr.Dataset | None) -> Figure:
    names = display.free_functions(posterior) or ["alpha"]
    width = max(7.0, 3.5 * len(names))
    fig = NotebookFigure(figsize=(width, 9.5), layout="constrained")
    top, bottom = fig.subfigures(2, 1, height_ratios=[3, 6], squeeze=False)[:, 0]
    fit, residuals = top.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    _draw_fit(fit, residuals, posterior)
    grid = bottom.subplots(3, len(names), sharex="col", squeeze=False, height_ratios=[3, 2, 2])
    for name, (estimate, kernel, index) in zip(names, grid.T, strict=True):
        points = posterior[posterior[name].dims[0]]
        _draw_estimate(estimate, posterior, name, samples)
        spikes = zip(*display.responses(posterior, name), _DASHES, display.SERIES, strict=False)
        for place, response, dash, colour in spikes:
            label = age_label(place) if points.name == "log_age" else f"{place:.0f} Å"
            kernel.plot(points, response, dash, color=colour, lw=1.2, label=label)
        kernel.set_ylabel("resolving kernel")
        index.plot(points, posterior[f"{name}_mean_index"], color=BLUE)
        _dress_index(index, points)
    bottom.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", **_LEGEND)
    bottom.legend(
        handles=list(grid[1, 0].lines),
        title="kernels: response to a spike at",
        loc="outside lower center",
        **_LEGEND,
    )
    return fig


def _draw_fit(fit: Axes, residuals: Axes, posterior: xr.Dataset) -> None:
    levels = [posterior[k].values for k in ("model_flux", "model_band_flux") if k in posterior]
    model = np.concatenate(levels)
    exponent = int(np.floor(np.log10(model.max())))
    unit, good = 10.0**exponent, posterior.good & ~posterior.clipped
    if good.size:
        fluxes = (posterior.flux, posterior.flux.where(good), posterior.model_flux)
        x, everything, data, best, by_age, residual = display.with_gaps(
            posterior,
            *(curve.values / unit for curve in (*fluxes, posterior.model_flux_by_age)),
            posterior.residual.where(good).values
            / np.hypot(1, display.model_error_in_sigmas(posterior)),
        )
        if "model_flux_error" in posterior and posterior.model_flux_error.any():
            spread = display.with_gaps(posterior, posterior.model_flux_error.values / unit)[1]
            fit.fill_between(x, best - spread, best + spread, color=RED, alpha=0.25, lw=0)
        fit.plot(x, everything, color="0.8", lw=0.5)
        fit.plot(x, data, color="k", lw=0.6, label="data")
        fit.plot(x, best, color=RED, lw=0.9, label="model")
        parts = zip(by_age, posterior.age_range.values, display.AGE_COLOURS, strict=True)
        for part, label, colour in parts:
            fit.plot(x, part, color=colour, lw=0.7, label=label)
        residuals.plot(x, residual, color="k", lw=0.5)
    if "band" in posterior.dims:
        at, flux, error = posterior.band_wavelength, posterior.band_flux, posterior.band_error
        fit.errorbar(at, flux / unit, error / unit, fmt="o", color=BLUE, ms=4, label="bands")
        fit.plot(at, posterior.model_band_flux / unit, "s", color=RED, mfc="none", ms=7)
        residuals.plot(at, (flux - posterior.model_band_flux) / error, "o", color=BLUE, ms=4)
    fit.set_xscale("log")
    fit.set_ylabel(rf"$F_\lambda$ ($10^{{{exponent}}}$ erg/s/cm²/Å)", fontsize=9)
    if model.max() > 30 * model.min():
        fit.set(
            yscale="log",
            ylim=(max(model.min() / 5, model.max() / 1e4) / unit, 6 * model.max() / unit),
        )
    else:
        fit.set_ylim(0, 1.4 * model.max() / unit)
    fit.legend(loc="upper right", **_LEGEND)
    title = f"{posterior.attrs['name']}: {posterior.attrs['dust']} dust, "
    title += f"χ²/N = {float(posterior.chi2_reduced):.2f}"
    if "line" in posterior.dims and not has_line_limits(posterior):
        ratios = (posterior.line_flux / posterior.model_line_flux).to_series()
        title += "\nobserved/model: " + ", ".join(
            f"{LINES[k].symbol} {v:.2f}" for k, v in ratios.items()
        )
    fit.set_title(title, fontsize=10, parse_math=False)
    residuals.axhline(0, color=GREY, lw=0.6)
    residuals.set(xlabel="observed wavelength (Å)", ylabel="Δ/σ")
    _tick_wavelengths(residuals, most=7)


def _draw_estimate(
    axes: Axes, posterior: xr.Dataset, name: str, samples: xr.Dataset | None
) -> None:
    points = posterior[posterior[name].dims[0]]
    history = role_of(posterior, name) == "history"
    limit = limits_of(posterior, "sfr" if history else name)
    detected = np.isnan(limit)
    axes.fill_between(
        points, *display.band(posterior, name), where=detected, color=BLUE, alpha=0.2, lw=0
    )
    if not detected.all():
        axes.plot(
            points, display.shown(name, posterior[name].values), color=BLUE, lw=0.6, alpha=0.5
        )
        axes.plot(points, limit, "v", color=BLUE, ms=3.5, label="2σ upper limit")
    styles: dict[str, dict[str, Any]] = {
        "": {"color": BLUE, "label": "estimate, 68%"},
        "_prior": {"color": GREY, "ls": ":", "label": "prior"},
        "_true": {"color": "k", "lw": 1, "label": "truth"},
    }
    for suffix, style in styles.items():
        if name + suffix in posterior:
            values = display.shown(name, posterior[name + suffix].values)
            axes.plot(points, values if suffix else np.where(detected, values, np.nan), **style)
    if name == "tau":  # As in the paper's Fig. 9; a grey offset is beyond the data's reach.
        k = curves.TAU_PER_MAGNITUDE * curves.calzetti(points.values)
        ebv, offset = np.polyfit(k, posterior.tau.values, 1, w=points.values**-0.5)
        nearest = axes.plot(points, offset + ebv * k, "-.", color=RED, lw=1)
        axes.legend(
            nearest,
            [f"Calzetti, E(B−V) = {ebv:.2f}, + {offset:.2f}".replace("+ -", "− ")],
            **_LEGEND,
        )
    if samples is not None and name in samples:
        edges = display.shown(name, samples[name].quantile([0.16, 0.84], ("chain", "draw")).values)
        axes.plot(points, edges.T, "--", color=ORANGE, lw=1.2, label=["sampled 68%", "_"])
    axes.set_ylabel(display.axis_title(posterior, name).replace("M☉", r"M$_\odot$"))
    if history:
        axes.set_yscale("log")


def _comparison_figure(fits: xr.Dataset) -> Figure:
    dim = fits.sfr.dims[0]
    fig = NotebookFigure(figsize=(10, 6), layout="constrained")
    (sfr, dust), (mass, index) = fig.subplots(2, 2, sharex=True)
    for i, label in enumerate(fits[dim].values):
        fit = fits.isel({dim: i})
        if np.isnan(fit.chi2_reduced):
            continue
        style: dict[str, Any] = {"color": "k", "lw": 2, "zorder": 3}
        if i:
            style = {
                "color": display.SERIES[(i - 1) % 6],
                "ls": _DASHES[(i - 1) // 6 % 4],
                "lw": 1.1,
            }
        label = f"{label} ({float(fit.chi2_reduced):.2f})".replace("$", r"\$")
        sfr.plot(fit.log_age, fit.sfr, label=label, **style)
        dust.plot(fit.log_age, fit.attenuation, **style)
        mass.plot(fit.log_age, display.cumulative_mass(fit.mass_formed.values), **style)
        index.plot(fit.log_age, fit.alpha_mean_index, **style)
    edges = (np.exp(fits.alpha[0] + sign * fits.alpha_std[0]) for sign in (-1, 1))
    sfr.fill_between(fits.log_age, *edges, color="k", alpha=0.1, lw=0)
    sfr.set(yscale="log", ylabel=display.axis_title(fits, "alpha").replace("M☉", r"M$_\odot$"))
    dust.set_ylabel("$A_V$ (mag)")
    mass.set(yscale="log", ylim=(1e-4, 1.5), ylabel="share of mass up to this age", xlabel="age")
    _dress_index(index, fits.log_age)
    fig.legend(loc="outside right upper", fontsize=8, frameon=False, title=f"{dim} (χ²/N)")
    return fig


def _scan_figure(scan: xr.Dataset) -> Figure:
    fig = NotebookFigure(figsize=(7, 4), layout="constrained")
    axes, points = fig.subplots(), scan[scan.mean_index.dims[1]]
    norm = colors.TwoSlopeNorm(1, 0, 2)
    cells = axes.pcolormesh(points, scan.xi, scan.mean_index, cmap="PuOr_r", norm=norm)
    fig.colorbar(cells, label="mean index")
    axes.axhline(float(scan.evidence_xi), color="k", ls=":", label="highest evidence")
    if np.isfinite(scan.best_xi):
        axes.axhline(float(scan.best_xi), color="k", label="smallest ξ with I ≈ 1")
    axes.legend(fontsize=8, loc="upper right")
    axes.set_ylabel(f"ξ ({scan.xi.attrs['units']})")
    _label_axis(axes, points)
    return fig


def _dress_index(axes: Axes, points: xr.DataArray) -> None:
    axes.axhspan(1 - TOLERANCE, 1 + TOLERANCE, color=display.GREEN, alpha=0.15, lw=0)
    axes.set(
        ylim=(min(-0.1, axes.dataLim.y0 - 0.05), max(1.5, axes.dataLim.y1 + 0.05)),
        ylabel="mean index",
    )
    _label_axis(axes, points)


def _label_axis(axes: Axes, points: xr.DataArray) -> None:
    if points.name == "log_age":
        axes.set_xticks(list(display.AGE_TICKS), display.AGE_TICKS.values(), fontsize=9)
        axes.set(xlabel="age", xlim=points.values[[0, -1]])
    else:
        axes.set(
            xscale="log", xlabel=f"{points.attrs['long_name']} (Å)", xlim=points.values[[0, -1]]
        )
        _tick_wavelengths(axes, most=5)


def _tick_wavelengths(axes: Axes, most: int) -> None:
    ticks = display.wavelength_ticks(*axes.get_xlim(), most)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(ticker.NullLocator())

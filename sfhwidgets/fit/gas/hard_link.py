"""The link that `soft_line_link=False` asks for: one verdict on the gas, with no room for doubt."""

import numpy as np

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.fit.first_fit import FirstFit
from sfhwidgets.fit.gas.fluxes import LineFluxes
from sfhwidgets.fit.gas.ionisation import KAUFFMANN, curve
from sfhwidgets.fit.gas.link import Lines, describe, predictable, with_link
from sfhwidgets.fit.policy import Policy

_BALMER = ("Halpha", "Hbeta", "Hgamma", "Hdelta")
_BLENDED = ("Halpha", "Hbeta", "Pabeta", "Paalpha", "Brgamma")
_WHOLE_BLEND = {"Halpha": 1.0, "NII_6585": 1 + 1 / 2.96}


def hard_linked(fit: FirstFit, fluxes: LineFluxes) -> FirstFit:
    if "gas" in fit.inputs.model.sources:
        lines, is_stellar = _of_blends(fluxes)
    else:
        lines, is_stellar = _of_masked_lines(fit, fluxes)
    lines = {name: lines[name] for name in predictable(fit, list(lines))}
    if not lines:
        return fit
    trial = with_link(fit, lines, are_limits=not is_stellar)
    # A limit holds whatever powers the gas, but a flux may have been misjudged.
    if is_stellar and trial.lines_disagree and fit.options.use_lines is not True:
        fit.lines_disagree = True
        return fit
    if is_stellar:
        return trial.noting(describe(lines, "data", "young stars are taken to ionise the gas"))
    return trial.noting(describe(lines, "upper limits", "young stars may not be their cause"))


def _of_blends(fluxes: LineFluxes) -> tuple[Lines, bool]:
    """No AGN is assumed, and [N II] has 15 ± 12% of its blend with Hα."""
    lines = {name: fluxes.as_data(name, False) for name in _BLENDED if name in fluxes}
    if "Halpha" in lines:
        lines["Halpha"] = _blend(fluxes, Policy.balmer_error)
    best = next((name for name in _BLENDED[:2] if name in lines), None)
    if best is None or not _is_seen(lines, best) or _width(lines, fluxes, best) < 10:
        return lines, False
    if best == "Halpha":
        flux, error = lines[best]
        lines[best] = 0.85 * flux, float(np.hypot(error, 0.12 * flux))
    return lines, True


def _of_masked_lines(fit: FirstFit, fluxes: LineFluxes) -> tuple[Lines, bool]:
    data = fit.inputs.data
    width = (data.pixel_upper.values - data.pixel_lower.values) / data.wavelength.values
    rest = data.wavelength.values / (1 + data.attrs["redshift"])
    lines = {}
    for name in (name for name in _BALMER if name in fluxes):
        near = np.abs(rest / LINES[name].wavelength - 1) < 0.01 + width / 2
        if width[near].max(initial=0) < 0.00233 and width[near].sum() > 0.012:  # 700 km/s
            lines[name] = fluxes.as_data(name, not fit.has_model_error)
    if not lines:
        whole = {"Halpha": _blend(fluxes, 0.6 * fit.has_model_error)} if "Halpha" in fluxes else {}
        return whole, False

    def log_ratio(line: str, hydrogen: str) -> float:
        return float(np.log10(max(fluxes[line]) / lines[hydrogen][0])) - 0.03

    best = next(iter(lines))
    if not _is_seen(lines, best, 3 if best == "Halpha" else 5) or _width(lines, fluxes, best) < 3:
        return lines, False
    has_o3 = "OIII_5008" in fluxes and _is_seen(lines, "Hbeta")
    if best != "Halpha" or "NII_6585" not in fluxes:
        return lines, has_o3 and log_ratio("OIII_5008", "Hbeta") < 0
    n2 = log_ratio("NII_6585", "Halpha")
    return lines, bool(
        log_ratio("OIII_5008", "Hbeta") < curve(KAUFFMANN, n2) if has_o3 else n2 < -0.35
    )


def _blend(fluxes: LineFluxes, beneath: float) -> tuple[float, float]:
    """Hα and [N II] together. `beneath` is the templates' error, as an equivalent width."""
    flux, error = fluxes.total(_WHOLE_BLEND)
    errors = error, Policy.line_flux_error * flux, beneath * fluxes.continuum("Halpha")
    return flux, float(np.linalg.norm(errors))


def _is_seen(lines: Lines, name: str, sigmas: float = 3.0) -> bool:
    return name in lines and lines[name][0] > sigmas * lines[name][1]


def _width(lines: Lines, fluxes: LineFluxes, name: str) -> float:
    return lines[name][0] / fluxes.continuum(name) * LINES["Halpha"].case_b / LINES[name].case_b

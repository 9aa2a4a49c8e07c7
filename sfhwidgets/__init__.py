"""A galaxy's star formation history, metallicity and dust from its spectrum.

The method is the non-parametric inversion of Vergely, Lançon & Mouhcine (2002).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sfhwidgets.version import __version__

# Each public name, by the module that defines it. Modules load on first use, so that importing
# the package costs neither SciPy, nor the widgets, nor matplotlib.
_EXPORTS = {
    "analysis.evidence": ["compare_dust", "scan_evidence"],
    "analysis.line_fluxes": ["measure_lines"],
    "analysis.robustness": ["check_robustness"],
    "analysis.sampling": ["sample"],
    "analysis.scan": ["scan_xi"],
    "batch.run": ["invert_many"],
    "figures": ["figure"],
    "bases.arrays": ["basis_from_arrays"],
    "bases.load": ["load_basis"],
    "inversion.invert": ["Inversion", "invert"],
    "inversion.presets": ["preset_priors"],
    "inversion.priors": ["Prior"],
    "inversion.settings": ["fit_settings"],
    "mocks": ["mock_spectrum"],
    "notices": ["AssumptionWarning"],
    "spectra.arrays": ["spectrum_from_arrays"],
    "spectra.examples": ["load_example"],
    "spectra.lines": ["with_lines"],
    "spectra.masks": ["mask"],
    "spectra.photometry": ["spectrum_from_photometry", "with_photometry"],
    "spectra.read": ["read_spectrum"],
    "spectra.rebin": ["rebin"],
    "storage": ["load", "save"],
    "summaries": ["summary"],
    "widgets.explorer": ["Explorer"],
    "widgets.laboratory": ["Laboratory"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sfhwidgets' has no attribute {name!r}")
    return getattr(import_module(f"sfhwidgets.{_HOMES[name]}"), name)

"""Selectors of the basis, the dust model and the presets, and the options of the fit."""

import math

import ipywidgets as w
import xarray as xr

from sfhwidgets.bases.load import NAMES, as_basis, source_of
from sfhwidgets.inversion.presets import PRESETS
from sfhwidgets.model import curves
from sfhwidgets.model.dust import DUST_MODELS
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import checkbox, field, show

_CALZETTI_RATIO = 0.44


def basis_selector(context: Context) -> w.Dropdown:
    """The named bases, and each other one that the panel has been given."""
    selector = field(
        w.Dropdown, "basis", "basis", "The stellar population models", 40, options=NAMES
    )
    own: dict[str, xr.Dataset] = {}
    shown, name = None, ""

    def follow() -> None:
        nonlocal shown, name
        if (basis := context.fit.choices.basis) is not shown:
            shown, name = basis, source_of(basis)
            if name not in NAMES:
                name = f"{basis.attrs.get('name', 'basis')} (yours)"
                own[name] = basis
                selector.options = (*NAMES, *own)
        selector.value = name

    context.redraw_callbacks.append(follow)
    return context.watch(
        selector, lambda name: context.state.change(basis=as_basis(own.get(name, name)))
    )


def dust_selector(context: Context) -> w.Dropdown:
    options = [(model.label, name) for name, model in DUST_MODELS.items()]
    selector = field(w.Dropdown, "dust", "dust", "The extinction model to fit", 40, options=options)
    context.redraw_callbacks.append(
        lambda: setattr(selector, "value", context.fit.inversion.options.dust)
    )
    return context.watch(selector, lambda name: context.state.change_options(dust=name))


def preset_selector(context: Context) -> w.Dropdown:
    options = [
        ("Defaults", ""),
        *((label, name) for name, label in PRESETS.items()),
        ("Yours", "*"),
    ]
    tooltip = "Reset every prior to its default, or to one of the paper's tables"
    selector = field(w.Dropdown, "priors", "preset", tooltip, 40, options=options)

    def follow() -> None:
        selector.value = context.fit.choices.preset or ("*" if context.fit.priors else "")

    def choose(name: str) -> None:
        if name == "*":
            context.redraw("Move a slider to make the priors your own.")
        else:
            context.state.change(priors={}, preset=name or None)

    context.redraw_callbacks.append(follow)
    return context.watch(selector, choose)


def dust_options(context: Context) -> w.VBox:
    change = context.state.change_options
    curve = field(
        w.Dropdown, "curve", "curve", "The extinction curve k(λ)", 40, options=curves.NAMES
    )
    gas = checkbox("more dust on the gas", "gas", "The stars get 0.44 of the lines' optical depth")

    def follow() -> None:
        inversion = context.fit.inversion
        show(curve, context.fit.inputs.model.dust.takes_other_curves)
        wanted = str(
            inversion.options.curve or context.fit.inputs.model.dust.curve or "smc"
        ).lower()
        curve.value = next(name for name in curves.NAMES if name.lower() == wanted)
        gas.value = inversion.options.star_to_gas_dust != 1
        show(gas, "line" in context.fit.posterior.dims or gas.value)

    context.redraw_callbacks.append(follow)
    context.watch(curve, lambda name: change(curve=name))
    context.watch(gas, lambda on: change(star_to_gas_dust=_CALZETTI_RATIO if on else 1.0))
    return w.VBox([curve, gas])


def model_error(context: Context) -> w.FloatSlider:
    tooltip = "How wrong the population models may be, as a multiple of the default; 0 trusts them"
    slider = field(
        w.FloatSlider, "model error", "model-error", tooltip, 82,
        max=4.0, step=0.1, readout_format=".1f", continuous_update=False,
    )  # fmt: skip

    def follow() -> None:
        multiple = context.fit.inversion.model_error
        slider.max = max(slider.max, multiple)
        slider.value = multiple

    context.redraw_callbacks.append(follow)
    return context.watch(
        slider, lambda value: context.state.change_options(model_error=round(value, 6))
    )


def error_options(context: Context) -> w.VBox:
    change = context.state.change_options
    floor = field(
        w.FloatText,
        "error floor",
        "floor",
        "A fraction of the flux, added to each error",
        70,
        step=0.01,
    )
    clip = checkbox("clip outliers", "clip", "Leave out pixels more than 4σ from the fit")
    rescale = checkbox("rescale errors", "rescale", "Scale the errors to bring χ²ν to 1")

    def follow() -> None:
        settings = context.fit.inversion.options
        floor.value, clip.value, rescale.value = (
            settings.error_floor,
            settings.clip not in (None, math.inf),
            settings.rescale_errors,
        )

    context.redraw_callbacks.append(follow)
    context.watch(floor, lambda value: change(error_floor=value))
    context.watch(clip, lambda on: change(clip=4.0 if on else None))
    context.watch(rescale, lambda on: change(rescale_errors=on))
    return w.VBox([floor, clip, rescale])

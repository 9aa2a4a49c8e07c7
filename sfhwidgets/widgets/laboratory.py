"""The Laboratory: make a galaxy, observe it, and see how much of it comes back."""

import secrets
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
from scipy.interpolate import PchipInterpolator

from sfhwidgets.analysis.mocks import HISTORIES, mock_spectrum
from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike, as_basis, source_of
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.priors import Priors
from sfhwidgets.fit.specification import Specification
from sfhwidgets.model.dust import DUST_MODELS
from sfhwidgets.spectra.masks import WINDOWS
from sfhwidgets.widgets import code
from sfhwidgets.widgets.data import Data
from sfhwidgets.widgets.header import header
from sfhwidgets.widgets.panel import Panel
from sfhwidgets.widgets.parts import checkbox, field, row, show
from sfhwidgets.widgets.plots.base import INK, draw
from sfhwidgets.widgets.tabs.planner import LINES, PlannerTab

_RANGES = {"UV": "paper-uv", "optical": "paper-optical", "near-IR": "paper-nir"}
_HANDLES = np.linspace(6.05, 10.05, 11)  # The log ages at which the truth can be dragged.
_DRAWN, _MYSTERY = "dragged by hand", "a mystery"
_EBV_CLOUD = 0.2
_SNRS = (1, 2, 3, 5, 10, 15, 25, 50, 100, 200, 500)


class Laboratory(Panel):
    """A live panel for teaching, in which you make a galaxy and see how much of it is recovered.

    It has the same attributes and methods as the `Explorer`, except `maps`.

    Parameters
    ----------
    history : str
        "two bursts", "constant", "starburst", "post-starburst", "quenched" or "rising".
    snr : float
        The signal-to-noise ratio of a pixel.
    blind : bool
        Whether to hide the truth until it is asked for.
    basis : str, path or xarray.Dataset
        The population models, both for the galaxy and for the fit.
    priors : dict of Prior, or str
        The priors, as for `invert`.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> lab = sfh.Laboratory("quenched", snr=50)
    >>> print(f"{lab.posterior.log_age_light:.1f}, and truly {lab.spectrum.log_age_light_true:.1f}")
    9.8, and truly 9.8
    >>> lab.close()
    """

    def __init__(
        self,
        history: str = "two bursts",
        *,
        snr: float = 25.0,
        blind: bool = False,
        basis: BasisLike = DEFAULT_BASIS,
        priors: Priors | str | None = None,
    ) -> None:
        self._true_basis = as_basis(basis)
        self._mock: dict[str, Any] = {
            "history": history, "knots": None, "dust": "calzetti", "ebv": 0.15, "snr": snr,
            "observed": tuple(_RANGES), "seed": 0, "noise": True,
        }  # fmt: skip
        settings = Specification(basis=self._true_basis, options=Options(dust=self._mock["dust"]))
        super().__init__(self._observe(self._mock), settings, priors)
        session, change = self._session, self._change
        session.truth = not blind

        names = [*HISTORIES, _MYSTERY, _DRAWN]
        self._history = field(
            w.Dropdown, "history", "history", "The true star formation history", 56, options=names
        )
        session.watch(self._history, self._choose_history)
        models = [(DUST_MODELS[name].label, name) for name in ("calzetti", "screen", "clouds")]
        self._controls = {
            "dust": field(
                w.Dropdown,
                "its dust",
                "true-dust",
                "The dust that the galaxy really has",
                56,
                options=models,
            ),
            "ebv": field(
                w.FloatSlider, "E(B−V)", "true-ebv", "How much dust it has", 56, max=1.0, step=0.01
            ),
            "snr": field(
                w.SelectionSlider,
                "S/N",
                "true-snr",
                "Signal-to-noise ratio",
                56,
                options=[(f"{value:g}", value) for value in sorted({*_SNRS, snr})],
            ),
        }
        for key, control in self._controls.items():
            session.watch(control, lambda value, key=key: change(**{key: value}))  # type: ignore[misc]
        self._observed = {
            name: checkbox(name, f"observe-{name}", f"Observe the {name}")
            for name in (*_RANGES, "lines")
        }
        for box in self._observed.values():
            box.layout.width = "45%"
            session.watch(
                box,
                lambda _: change(observed=tuple(n for n, b in self._observed.items() if b.value)),
            )
        self._blind = session.button(
            "",
            "blind",
            "Hide or show the truth",
            lambda: session.restyle(truth=not session.truth),
        )
        tooltip = "Leave the noise out, and keep the errors: what is then wrong is due to the prior"
        self._noise_free = checkbox("noise-free", "noise-free", tooltip)
        session.watch(self._noise_free, lambda on: change(noise=not on))
        self._noise = session.button(
            "New noise", "noise", "Observe it again", lambda: change(seed=self._mock["seed"] + 1)
        )

        self._handles = self._columns.history._add(
            bq.Scatter, colors=[INK], default_size=70, enable_move=True, restrict_y=True
        )
        self._handles.on_drag_end(lambda _, event: session.guard(lambda: self._dragged(event)))
        session.observe(self._follow)
        top = [
            self._history,
            *self._controls.values(),
            row(*self._observed.values()),
            row(self._noise_free, self._noise),
        ]
        first_step = "Make a galaxy on the left, or drag the points of its history."
        self._lay_out(
            header(session, [self._blind], first_step, describe_data=False),
            top=[w.HTML("<b>The galaxy</b>"), *top, w.HTML("<b>The fit</b>")],
            folded={},
            tabs=[PlannerTab(session)],
        )

    def _change(self, **changes: Any) -> None:
        before, self._mock = self._mock, self._mock | changes
        try:
            self._session.change(self._observe(self._mock))
        except ValueError:
            self._mock = before
            raise

    def _observe(self, mock: dict[str, Any]) -> Data:
        if not set(mock["observed"]) & set(_RANGES):
            raise ValueError(
                "Lines alone make no spectrum: observe the UV, optical or near-IR too."
            )
        alpha = mock["history"]
        if mock["knots"] is not None:
            ages = self._session.fit.posterior.log_age.values
            alpha = PchipInterpolator(_HANDLES, mock["knots"])(
                np.clip(ages, *_HANDLES[[0, -1]])
            ).round(3)
        dust = {"ebv": mock["ebv"]}
        if mock["dust"] == "clouds":
            dust = {"n_clouds": mock["ebv"] / _EBV_CLOUD, "ebv_cloud": _EBV_CLOUD}
        arguments = {
            "truth": {"alpha": alpha, **dust},
            "windows": [
                pair for name in mock["observed"] for pair in WINDOWS.get(_RANGES.get(name, ""), ())
            ],
            "lines": LINES * ("lines" in mock["observed"]),
            **{key: mock[key] for key in ("dust", "snr", "seed")},
        }
        if not mock["noise"]:
            arguments["noise"] = False
        basis = source_of(self._true_basis)
        text = code.call("mock_spectrum", repr(basis), **arguments) if basis else None
        return Data(label="mock", origin=mock_spectrum(self._true_basis, **arguments), code=text)

    def _knots(self) -> Any:
        return np.interp(_HANDLES, self.posterior.log_age.values, self.posterior.alpha_true.values)

    def _choose_history(self, name: str) -> None:
        if name == _MYSTERY:
            self._session.truth = False
            rng = np.random.default_rng(secrets.randbits(32))
            self._change(
                history=name, knots=np.convolve(rng.normal(size=13), [0.6, 1.1, 0.6], "valid")
            )
        else:
            self._change(history=name, knots=self._knots() if name == _DRAWN else None)

    def _dragged(self, event: dict[str, Any]) -> None:
        knots, scale = self._knots(), self._columns.history._y
        # A point can be dragged off the plot, where it could not be picked up again.
        knots[event["index"]] = np.clip(event["point"]["y"], scale.min, scale.max) * np.log(10)
        self._change(history=_DRAWN, knots=knots)

    def _follow(self) -> None:
        truth = self._session.truth
        self._history.value = self._mock["history"]
        for key, control in self._controls.items():
            control.value = self._mock[key]
        for name, box in self._observed.items():
            box.value = name in self._mock["observed"]
        for secret in (self._history, self._controls["dust"], self._controls["ebv"]):
            show(secret, truth)
        self._blind.description = "Go blind" if truth else "Reveal the truth"
        self._noise_free.value = self._noise.disabled = not self._mock["noise"]
        x = self._columns.history._place(_HANDLES)
        draw(self._handles, *((x, self._knots() / np.log(10)) if truth else ()))

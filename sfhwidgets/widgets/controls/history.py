"""The controls of the history: its prior, the jobs that judge it, and how it is drawn."""

from collections.abc import Callable

import ipywidgets as w
import xarray as xr

from sfhwidgets.sampling.draws import sample
from sfhwidgets.widgets.controls.priors import PriorGroup
from sfhwidgets.widgets.parts import checkbox
from sfhwidgets.widgets.session import Session

_VIEWS = {
    "lookback": (
        "against lookback time",
        "A linear axis of time, back from the galaxy's own epoch",
    ),
    "cumulative": ("as cumulative mass", "The share of the mass that had formed by each time"),
    "prior_draws": ("with curves from the prior", "See what σ and ξ allow, before any data"),
}


def history_controls(session: Session, find_smallest_xi: Callable[[], None]) -> w.VBox:
    boxes = {}
    for key, (label, tooltip) in _VIEWS.items():
        boxes[key] = checkbox(label, key.replace("_", "-"), tooltip)
        session.watch(boxes[key], lambda on, key=key: session.restyle(**{key: on}))  # type: ignore[misc]

    def follow() -> None:
        for key, box in boxes.items():
            box.value = getattr(session, key)

    session.observe(follow)
    tooltip = "Use the smallest ξ with I(u) ≈ 1 at the ages that give the light"
    find = session.button(
        "Find smallest ξ", "find-xi", tooltip, find_smallest_xi, button_style="primary"
    )
    tooltip = "Sample the exact posterior, and lay its bands over the linearised ones"
    check = session.button("Check the error bars", "sample", tooltip, lambda: _sample(session))
    return w.VBox(
        [PriorGroup(session, lambda role: role == "history"), find, check, *boxes.values()]
    )


def _sample(session: Session) -> None:
    fit = session.fit

    def finish(samples: xr.Dataset) -> None:
        session.samples = samples
        quality = "R̂ ≤ {r_hat:.2f}, {ess:.0f} effective draws or more".format_map(samples.attrs)
        if samples.attrs["flags"]:
            session.tell(f"The dashed bands are uncertain ({quality}). Lower σ.", doubtful=True)
        else:
            session.tell(f"Dashed: 68% of the exact posterior ({quality}).")

    session.jobs.start(
        "Sampling", lambda report: sample(fit.posterior, fit.basis, progress=report), finish
    )

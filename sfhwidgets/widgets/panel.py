"""The frame that the Explorer and the Laboratory share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

import ipywidgets as w
import xarray as xr

from sfhwidgets.bases.load import BasisLike, as_basis
from sfhwidgets.inversion.priors import Prior, Priors
from sfhwidgets.inversion.recorded import full_prior, unknown_names
from sfhwidgets.sampling.draws import sample
from sfhwidgets.widgets import code
from sfhwidgets.widgets.columns import Columns
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.controls import model
from sfhwidgets.widgets.controls.priors import PriorGroup
from sfhwidgets.widgets.parts import Closing, checkbox, classed
from sfhwidgets.widgets.plots.spectrum import SpectrumPlot
from sfhwidgets.widgets.state import State
from sfhwidgets.widgets.tabs.compare import CompareTab
from sfhwidgets.widgets.tabs.export import ExportTab
from sfhwidgets.widgets.tabs.kernels import KernelTab
from sfhwidgets.widgets.tabs.results import ResultsTab
from sfhwidgets.widgets.tabs.scan import ScanTab


class Panel(Closing):
    """Sliders beside plots. A subclass adds the controls that choose the data, then `_lay_out`."""

    def __init__(self, state: State) -> None:
        super().__init__()
        classed(self, "panel")
        self._context = context = Context(state)
        context.failed = lambda on: (
            self.add_class("sfh-stale") if on else self.remove_class("sfh-stale")
        )
        self._footer = w.VBox([context.jobs, context.status])
        self._spectrum_plot, self._columns = SpectrumPlot(), Columns(context, self._footer)
        context.redraw_callbacks.append(lambda: self._spectrum_plot.update(self.posterior))

    @property
    def posterior(self) -> xr.Dataset:
        """The fit on screen."""
        return self._context.fit.posterior

    @property
    def spectrum(self) -> xr.Dataset:
        """The data on screen, with their masks and binning."""
        return self._context.fit.spectrum

    @property
    def priors(self) -> Mapping[str, Prior]:
        """Each unknown's prior, as the sliders show it. Assign new ones, or a preset's name."""
        fit = self._context.fit
        return MappingProxyType(
            {
                name: replace(
                    full_prior(fit.posterior, name), mean=fit.priors.get(name, Prior()).mean
                )
                for name in unknown_names(fit.posterior)
            }
        )

    @priors.setter
    def priors(self, priors: Priors | str) -> None:
        inversion = self._context.fit.inversion
        given = dict(inversion.given(priors))
        inversion.problem(given)  # Refuses a misspelt name, which the panel would only keep aside.
        self._context.state.change(priors=given, preset=priors if isinstance(priors, str) else None)

    @property
    def dust(self) -> str:
        """The dust model's name. Assign to change it."""
        return self._context.fit.inversion.options.dust

    @dust.setter
    def dust(self, name: str) -> None:
        self._context.state.change_options(dust=name)

    @property
    def basis(self) -> xr.Dataset:
        """The basis in use. Assign a name, a path or a Dataset to change it."""
        return self._context.fit.choices.basis

    @basis.setter
    def basis(self, basis: BasisLike) -> None:
        self._context.state.change(basis=as_basis(basis))

    @property
    def code(self) -> str:
        """Python that reproduces the fit on screen."""
        return code.script(self._context.fit)

    def on_change(self, callback: Callable[[xr.Dataset], None]) -> None:
        """Call `callback` with the posterior, now and after every change."""
        self._context.state.listeners.append(lambda: callback(self.posterior))
        callback(self.posterior)

    def close(self) -> None:
        """Stop any job, and free the panel's widgets."""
        if hasattr(self, "_context") and self.comm is not None:
            with self._context.state.lock:
                self._context.state.stop_checking()
                self._context.state.listeners.clear()
                self._context.jobs.cancel()
        super().close()

    def _lay_out(
        self,
        top: Sequence[w.Widget],
        folded: Mapping[str, w.Widget],
        tools: Sequence[w.Widget] = (),
    ) -> None:
        context, scan = self._context, ScanTab(self._context)
        draws = checkbox(
            "draw curves from the prior", "prior-draws", "See what σ and ξ allow, before any data"
        )
        context.watch(draws, lambda on: context.restyle(prior_draws=on))
        sections = {
            "Dust": w.VBox([model.dust_options(context), PriorGroup(context, "dust")]),
            "Metallicity": PriorGroup(context, "metallicity"),
            **folded,
        }
        side = [
            *top,
            model.dust_selector(context),
            model.preset_selector(context),
            PriorGroup(context, "history"),
            context.button(
                "Find smallest ξ",
                "find-xi",
                "Scan ξ for the smallest with I(u) ≈ 1",
                scan.find_smallest,
                button_style="primary",
            ),
            context.button(
                "Check the error bars",
                "sample",
                "Overlay bands from the exact posterior",
                self._sample,
            ),
            draws,
            classed(w.Accordion(list(sections.values()), titles=list(sections)), "sections"),
        ]

        views = [
            KernelTab(context),
            scan,
            ResultsTab(context),
            CompareTab(context),
            ExportTab(context),
        ]
        tabs = classed(w.Tab(views, titles=[view.label for view in views]), "tabs")
        more = classed(w.Accordion([tabs], titles=[" · ".join(tabs.titles)]), "more")
        context.redraw_callbacks.append(
            lambda: None if more.selected_index is None else views[tabs.selected_index or 0].draw()
        )
        for container in (tabs, more):
            context.watch(container, lambda _: context.refresh(), "selected_index")

        main = [self._spectrum_plot, *tools, self._columns, more]
        style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
        self.children = [
            w.HTML(f"<style>{style}</style>", layout={"display": "none"}),
            w.HBox([classed(w.VBox(side), "side"), classed(w.VBox(main), "main")]),
        ]
        context.redraw()

    def _sample(self) -> None:
        context, fit = self._context, self._context.fit

        def finish(samples: xr.Dataset) -> None:
            context.samples = samples
            quality = "R̂ ≤ {r_hat:.2f}, {ess:.0f} effective draws or more".format_map(samples.attrs)
            context.redraw(f"Dashed: 68% of the exact posterior ({quality}).")
            if samples.attrs["flags"]:
                remedy = "Lower σ, or call sfh.sample with more draws."
                context.tell(f"The dashed bands are rough ({quality}). {remedy}", doubtful=True)

        context.jobs.start(
            "Sampling",
            lambda report: sample(fit.posterior, fit.choices.basis, progress=report),
            finish,
        )

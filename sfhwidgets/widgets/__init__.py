"""Live panels, and the plots that they are made of. Each plot also works alone."""

from sfhwidgets.widgets.plots.function import FunctionPlot
from sfhwidgets.widgets.plots.kernel import KernelPlot
from sfhwidgets.widgets.plots.mean_index import MeanIndexPlot
from sfhwidgets.widgets.plots.spectrum import SpectrumPlot

__all__ = ["FunctionPlot", "KernelPlot", "MeanIndexPlot", "SpectrumPlot"]

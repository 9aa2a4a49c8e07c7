"""Having a notebook show a posterior's result, while it remains a plain Dataset."""

import sys
from typing import Any


def shell() -> Any:
    """The running IPython shell, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def show_posteriors() -> None:
    """Tell IPython how to display them. Other Datasets are displayed as they were."""
    if (ipython := shell()) is None:
        return
    formatter = ipython.display_formatter.formatters["text/html"]

    def html(dataset: Any) -> str:
        if _is_whole_posterior(dataset):
            from sfhwidgets.reports.html import posterior_html

            try:
                return posterior_html(dataset)
            except (AttributeError, IndexError, KeyError, TypeError, ValueError):
                pass  # The user has changed it, and it is theirs to look into.
        return earlier(dataset) if earlier else dataset._repr_html_()

    # By name, so that xarray need not be imported yet.
    earlier = formatter.for_type_by_name("xarray.core.dataset", "Dataset", html)


def _is_whole_posterior(dataset: Any) -> bool:
    """A selection from a posterior keeps its attributes, but is displayed for its values."""
    sizes = dataset.sizes
    return (
        "unknowns" in dataset.attrs
        and "covariance" in dataset.variables
        and sizes.get("log_age", 0) == sizes.get("true_log_age")
    )

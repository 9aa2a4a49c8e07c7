"""Having a notebook show a posterior's result, while it remains a plain Dataset."""

import sys
from contextlib import suppress
from typing import Any


def shell() -> Any:
    """The running IPython shell, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def show_posteriors() -> None:
    """Offer IPython a display for them.

    It takes no formatter's place. For any other Dataset it offers nothing, and IPython goes on as
    it would without us.
    """
    if (ipython := shell()) is None:
        return

    def offer(dataset: Any) -> Any:
        if _is_whole_posterior(dataset):
            from sfhwidgets.reports.html import posterior_html

            # If the user has changed it, it is theirs to look into.
            with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
                return {"text/html": posterior_html(dataset)}
        own = getattr(dataset, "_repr_mimebundle_", None)
        return earlier(dataset) if earlier else own and own()

    # By name, so that xarray need not be imported yet.
    offers = ipython.display_formatter.mimebundle_formatter
    earlier = offers.for_type_by_name("xarray.core.dataset", "Dataset", offer)


def _is_whole_posterior(dataset: Any) -> bool:
    """A selection from a posterior keeps its attributes, but is displayed for its values."""
    sizes = dataset.sizes
    return (
        "unknowns" in dataset.attrs
        and "covariance" in dataset.variables
        and sizes.get("log_age", 0) == sizes.get("true_log_age")
    )

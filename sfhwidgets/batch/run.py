"""Fitting many spectra, on this machine's cores or on a cluster."""

import json
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.analysis.stack import Digest, Stack
from sfhwidgets.batch.catalogue import READ_OPTIONS, Entry, entries
from sfhwidgets.batch.recipe import Recipe
from sfhwidgets.batch.worker import fit_entry
from sfhwidgets.labelled import variable
from sfhwidgets.notices import warn
from sfhwidgets.progress import Progress, reporter
from sfhwidgets.storage import PathLike

Task = tuple[int, Entry, str, Path | None]


def invert_many(
    sources: Any,
    like: xr.Dataset | PathLike | None = None,
    *,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Progress = True,
    **options: Any,
) -> xr.Dataset:
    """Histories and derived values of many spectra, along `object`.

    A spectrum that cannot be fitted gets NaN, and its reason in `failure`.

    Parameters
    ----------
    sources : a list of files, or a table (or its file) with the column `path` and any of
        `read_spectrum`'s options, such as `redshift`, as further columns.
    like : a posterior, or its file, whose basis, dust model, priors, options and binning are used.
    checkpoint : a folder that keeps each finished fit. A later run reuses those whose file and
        settings are unchanged.
    workers : the number of processes; by default one for each core.
    client : a dask.distributed Client or scheduler address, to use in their place. Its workers
        must see the spectra and the checkpoint under the same paths.
    options : those of `read_spectrum`, for the rows without their own; and, in place of `like`'s,
        `basis`, `priors`, the options of `Inversion`, `rebin` (a resolving power), and `windows`
        (the rest wavelengths to fit, as for `mask`). `compare_bases=True` fits each spectrum
        with the other sharp basis too, and adds the combined values of `compare_bases`.
    """
    if workers is not None and (client is not None or workers < 1):
        raise ValueError("Give workers, from 1 up, or a client, but not both.")
    objects = entries(sources, {key: options.pop(key) for key in READ_OPTIONS if key in options})
    recipe = Recipe.of(like, options).to_json()
    folder = None if checkpoint is None else Path(checkpoint).expanduser().absolute()
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    tasks = [(row, entry, recipe, folder) for row, entry in enumerate(objects)]

    rows = Stack("object", range(len(objects)), "number of the object in the list")
    names = [entry.options.get("name", Path(entry.path).name) for entry in objects]
    redshifts, reused = np.full(len(objects), np.nan), 0
    fits = _on_cores(tasks, workers) if client is None else _on_cluster(tasks, client)
    with reporter(progress, "Fitting") as report, closing(fits):
        report(0, len(tasks))
        for done, (row, fit) in enumerate(fits, start=1):
            rows.put(row, fit)
            names[row], redshifts[row] = fit.get("name", names[row]), fit.get("redshift", np.nan)
            reused += fit.get("reused", False)
            report(done, len(tasks))

    def text(values: Sequence[str], long_name: str) -> xr.Variable:
        return variable("object", np.array(values, dtype=object), "1", long_name)

    results = rows.dataset().assign(
        name=text(names, "name of the object"),
        path=text([entry.path for entry in objects], "file of the spectrum"),
        read_options=text([json.dumps(entry.options) for entry in objects], "how it was read"),
        redshift=variable("object", redshifts, "1", "redshift"),
    )
    if failed := np.count_nonzero(results.failure.values != ""):
        warn([f"{failed} of {len(objects)} spectra could not be fitted: see `failure`."])
    return results.assign_attrs(kind="catalogue", recipe=recipe, reused=reused)


def _on_cores(tasks: list[Task], workers: int | None) -> Generator[tuple[int, Digest], None, None]:
    from joblib import Parallel, cpu_count, delayed

    count = min(workers or cpu_count(), len(tasks))
    pool = Parallel(count, return_as="generator_unordered", batch_size=1)
    yield from pool(delayed(fit_entry)(*task) for task in tasks)


def _on_cluster(tasks: list[Task], client: Any) -> Generator[tuple[int, Digest], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError(
            "A cluster needs dask: install sfhwidgets with its 'cluster' extra."
        ) from None
    with ExitStack() as cleanup:
        if isinstance(client, str):
            client = cleanup.enter_context(Client(client, set_as_default=False))
        # A few tasks for each thread keep the workers busy and the scheduler's memory flat.
        waiting = (client.submit(fit_entry, *task, pure=False) for task in tasks)
        window = max(16, 4 * sum(client.nthreads().values()))
        running = as_completed(list(islice(waiting, window)), loop=client.loop)
        for future in running:
            running.update(list(islice(waiting, 1)))
            yield future.result()

"""Reporting the progress of a long job, which is also how one is cancelled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the steps done and their total. To cancel the job, it raises.
Progress = Callable[[int, int], None]


@contextmanager
def reporter(progress: bool | Progress, description: str) -> Iterator[Progress]:
    """`progress` itself if it is a function; a bar for True; nothing for False."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done, total: None
    else:
        from tqdm.auto import tqdm

        with tqdm(desc=description, leave=False) as bar:

            def advance(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield advance

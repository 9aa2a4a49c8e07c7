"""Finding the files that ship with the package, and fetching those that may not."""

import csv
import os
from functools import cache
from pathlib import Path


def bundled(folder: str) -> Path:
    """The "data" or "notebooks" folder: inside an installed package, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


@cache
def registry() -> dict[str, tuple[str, str]]:
    """SHA-256 and address of each file that can be fetched, by its relative path."""
    return pinned_in(bundled("data") / "downloads.csv")


def pinned_in(path: Path) -> dict[str, tuple[str, str]]:
    with path.open(encoding="utf-8") as table:
        return {row["file"]: (row["sha256"], row["url"]) for row in csv.DictReader(table)}


def fetch(name: str) -> Path:
    """A checked local copy of a registered file: from SFHWIDGETS_DATA, the cache, or the net."""
    import pooch

    return fetch_pinned(name, *registry()[name], Path(pooch.os_cache("sfhwidgets")))


def fetch_pinned(name: str, checksum: str, url: str, store: Path) -> Path:
    """From SFHWIDGETS_DATA if it is there. Otherwise it is downloaded, once, into `store`."""
    import pooch

    remedy = f"Get {url} and save it as {name} under a folder named by SFHWIDGETS_DATA."
    folder = os.environ.get("SFHWIDGETS_DATA")
    if folder and (local := Path(folder).expanduser() / name).is_file():
        if pooch.file_hash(str(local)) != checksum:
            raise ValueError(f"{local} does not match its checksum. {remedy}")
        return local
    cached = store / name
    try:
        return Path(pooch.retrieve(url, checksum, fname=cached.name, path=cached.parent))
    except ValueError as error:
        raise ValueError(f"The download of {name} does not match its checksum. {remedy}") from error
    except OSError as error:
        cause = type(error).__name__
        raise ValueError(f"The download of {name} failed ({cause}). {remedy}") from error


def fetch_folder(folder: str) -> list[Path]:
    """Every registered file of one folder."""
    return [fetch(name) for name in registry() if name.startswith(f"{folder}/")]

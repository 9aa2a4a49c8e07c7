"""Fetching the benchmarks' real data, by the pinned addresses and checksums of sources.csv.

Only the benchmarks call this, before they start. The tests read what is there, and fetch nothing.
"""

import csv
import hashlib
import json
import os
from pathlib import Path
from urllib.request import urlopen

import pooch

from sfhwidgets.basics.notices import silenced
from sfhwidgets.files import resources, storage

SOURCES = Path(__file__).with_name("sources.csv")
SHARED = Path(__file__).parents[3] / "shared" / "data"
WITHOUT_REAL_DATA = {"accuracy", "sampling", "coverage", "cubes", "planner", "figures"}
# The clusters' published values, as Usher et al. (2017) collected them.
CLUSTER_TABLE = (
    "https://raw.githubusercontent.com/OliWenman/firefly_gc_project/"
    "441879e957314e951f3a06350c3610da821aa1df/output/literature_values/UsherGC.txt"
)
# It is of the values that we take from that table, and not of its bytes.
CLUSTER_CHECKSUM = "d98c5840bfa9e3d17aab4ba2bcac3149d86cab5b82072964d57cb5aeb16051a7"


def prepare(benchmarks):
    """Point SFHWIDGETS_DATA at a folder, and fetch into it what these benchmarks still lack.

    Call it before `support.data` is imported, which reads that variable.
    """
    usual = SHARED if SHARED.is_dir() else pooch.os_cache("sfhwidgets")
    folder = Path(os.environ.get("SFHWIDGETS_DATA") or usual).expanduser()
    os.environ["SFHWIDGETS_DATA"] = str(folder)
    if set(benchmarks) <= WITHOUT_REAL_DATA:
        return
    for name, (checksum, url) in resources.pinned_in(SOURCES).items():
        resources.fetch_pinned(name, checksum, url, folder)
    if "sky" in benchmarks and not (folder / "clusters/reference.csv").is_file():
        _rebuild_cluster_reference(folder / "clusters")


def _rebuild_cluster_reference(folder):
    names = (name for name in resources.pinned_in(SOURCES) if name.startswith("clusters/NGC"))
    rows = _published_values(sorted(Path(name).name for name in names))
    with storage.replacing(folder / "reference.csv") as scratch, scratch.open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["file", "age_gyr", "feh", "a_v", "velocity_kms"])
        writer.writerows([*row, _velocity(folder / row[0])] for row in rows)


def _published_values(files):
    try:
        with urlopen(CLUSTER_TABLE, timeout=60) as response:
            lines = response.read().decode("latin-1").splitlines()
    except OSError as error:
        raise ValueError(f"The download of {CLUSTER_TABLE} failed: try again.") from error
    table = {row.get("ID"): row for row in csv.DictReader(lines, delimiter=" ")}
    rows = [
        [file, *(float(table[file[:7]][key]) for key in ("Age", "[Fe/H]", "AV"))]
        for file in files
        if file[:7] in table
    ]
    if hashlib.sha256(json.dumps(rows).encode()).hexdigest() != CLUSTER_CHECKSUM:
        raise ValueError(f"The values in {CLUSTER_TABLE} do not match their checksum.")
    return rows


def _velocity(path):
    """In km/s. It only places the masks and starts the fit, which finds the velocity again."""
    import sfhwidgets as sfh
    from support.galaxies import cluster_spectrum

    with silenced():
        redshift = sfh.find_redshift(cluster_spectrum(path, velocity=0)).redshift.item()
    return round(299792.458 * redshift, -1)

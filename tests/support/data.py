"""The real spectra and models that may not be shipped with the project."""

import os
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
FIGURES = REPOSITORY / "docs/figures"
REAL_DATA = Path(os.environ.get("SFHWIDGETS_DATA") or REPOSITORY.parent / "shared" / "data")
SDSS = {
    "surveys/spec-2101-53858-0220.fits": 184.0,  # The pipeline's dispersions, in km/s.
    "surveys/spec-0266-51602-0001.fits": 136.0,
}
SURVEY_SPECTRA = sorted(REAL_DATA.glob("surveys/spec-*.fits"))
CASES = REAL_DATA.parent / "cases"

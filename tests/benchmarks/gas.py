"""The fluxes of the lines against the SDSS pipeline's."""

import numpy as np
from astropy.io import fits
from support.data import REAL_DATA

import sfhwidgets as sfh
from benchmarks.common import report

PIPELINE = {
    "OII_3727": "[O_II] 3725",
    "OII_3730": "[O_II] 3727",
    "OIII_5008": "[O_III] 5007",
    "OI_6302": "[O_I] 6300",
    "NII_6585": "[N_II] 6583",
    "SII_6718": "[S_II] 6716",
    "SII_6733": "[S_II] 6730",
}


def main():
    ratios, paths = [], [*REAL_DATA.glob("surveys/spec-*.fits"), *REAL_DATA.glob("repeats/*.fits")]
    for path in sorted(paths):
        fit, table = sfh.invert(sfh.read_spectrum(path)), fits.getdata(path, 3)
        for ours, theirs in PIPELINE.items():
            (row,) = table[table["LINENAME"] == theirs]
            if row["LINEAREA"] > 10 * row["LINEAREA_ERR"] > 0:
                ratios.append(fit.gas_flux.sel(gas_line=ours).item() / row["LINEAREA"] / 1e-17)
    report(
        f"{len(ratios)} forbidden lines above 10σ, in {len(paths)} spectra, over the pipeline's",
        f"median {np.median(ratios):.3f}, rms {np.std(ratios):.3f}, "
        f"from {min(ratios):.2f} to {max(ratios):.2f}",
    )

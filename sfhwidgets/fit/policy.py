"""The thresholds of a fit, each with its reason, in the order of `steps.py`.

The sizes of the model's own errors are in `template_error.py`, and each default prior is declared
with its unknown.
"""


class Policy:
    """Nothing here is a law of nature: each value is a judgement."""

    # Preparing the data

    # Choosing the default priors

    # The first fit

    # The mean of α is a level and three smooth steps, each raising or lowering all younger ages.
    # That is enough for a quenched, a steady and a bursting galaxy, and too stiff to fit noise.
    step_ages = (8.3, 8.9, 9.5)  # log yr
    step_width = 0.2  # dex
    step_sigma = 2.5  # e-folds
    level_sigma = 1.0
    # A Z below this share of the prior's mean may have slid there from the rough first history.
    suspect_metallicity = 0.5
    # Outliers and the model error hold still after two rounds, or else go round in circles.
    settling_rounds = 4
    # A change of the model error by less than this, in e-folds, moves no result.
    settled_error = 0.1
    # Beyond this A_V, birth clouds may hide young stars completely.
    dusty = 0.8

    # Fitting the gas

    # A line is fitted if this share of it falls on usable pixels. With less, the profile decides.
    least_coverage = 0.5
    # Gas lies within this many km/s of the stars. The steps are finer than the narrower trial line.
    gas_search = tuple(range(-750, 751, 75))
    gas_search_dispersions = (70.0, 250.0)
    # The S/N at which one line counts as seen.
    detected = 3.0
    # The search tries many velocities, so the gas's own needs a line that is clearer than that.
    detected_motion = 5.0
    # The instrument's blur, in km/s, from which its error outweighs the gas's own width.
    uncertain_blur = 200.0
    # Lines this much sharper than the stated resolution are worth a notice.
    sharper = 1.25
    # A line below this share of Hβ is fitted only where it could rise above the noise.
    usual_line = 0.1
    # The 1σ scatter of a line about its usual ratio to Hβ, as a share of its listed strength. The
    # weak Balmer lines get little, since a fit must not fill the stars' absorption with them.
    line_scatter = 0.5
    balmer_scatter = 0.2
    infrared_scatter = 1.5  # Dust favours these lines.
    density_scatter = 0.2  # within [O II] and [S II], as a share of the pair's scatter
    usual_share = 0.4  # of a forbidden line's listed strength, which is near the most
    # No profile fits a real line exactly. These shares of each line count as errors, so that a
    # strong one cannot bend the history: one of the line's own shape, and one spread far wider.
    profile_error = 0.07
    far_wings = 0.03
    # A faint line that only follows another may be absent, or twice as strong.
    follower_error = 1.0
    far_wings_width = 5.0  # times the gas's dispersion
    # Interstellar absorption has about this equivalent width, in rest Å. It counts as an error
    # where the instrument makes it shallower than the second figure, and is masked elsewhere.
    interstellar_width = 2.0
    interstellar_depth = 0.1
    # Equivalent widths, in rest Å, by which the templates may be wrong under a line.
    balmer_error = 0.4
    other_line_error = 0.1
    # A line of this equivalent width is not a flaw of the templates, and may outreach its mask.
    strong_line = 3.0
    # So close to the BPT diagram's dividing line, in dex, an AGN adds little to masked lines.
    ratio_margin = 0.03

    # Linking the hydrogen lines to the young stars

    # The share of a line's flux that the calibration leaves open.
    line_flux_error = 0.05
    # The equivalent width of Hα, in Å, that old stars can reach (Cid Fernandes et al. 2011).
    retired_width = 3.0
    # The share of galaxies with strong lines in which young stars alone ionise the gas.
    star_forming_share = 0.8
    # No ratios make it certain that stars ionise the gas.
    least_doubt = 0.02
    # The chance that a spectrum lacks the lines of its young stars: they may have been subtracted.
    lost_lines = 0.1
    # Where something else ionises the gas, the lines say this little of the stars, in e-folds.
    unlinked_scatter = 1.5
    # Below this doubt, widening the link moves the first fit too little to repeat it.
    slight_doubt = 0.1
    # Lines that must be fitted are flagged when they add this much to the objective.
    lines_disagree = 25.0

    # Looking for other minima

    # Judging the fit

"""A first fit, which settles what only a fit can tell.

It finds the outliers, the gas's lines, the size of the model error, and the mean of α. It uses
the default priors for the stars and dust, so all fits of one spectrum share its findings, and
their evidences can be compared.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy import special

from sfhwidgets.basics.labelled import variable
from sfhwidgets.core import solver
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.blends import Blends, is_coarse
from sfhwidgets.fit.derived import Derived
from sfhwidgets.fit.error_evidence import most_probable_error
from sfhwidgets.fit.gas import Gas, inspect_gas
from sfhwidgets.fit.inputs import NOT_RAISED, Inputs
from sfhwidgets.fit.likelihood import Likelihood
from sfhwidgets.fit.minima import start_with_metallicity_held
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.outliers import refined, wild_pixels
from sfhwidgets.fit.priors import Priors
from sfhwidgets.fit.problem import Problem
from sfhwidgets.model.factors import ALLOWANCES
from sfhwidgets.spectra.line_mask import line_mask_of

# The mean of α is a level and three smooth steps, each raising or lowering all younger ages.
_STEP_AGES, _STEP_WIDTH, _STEP_SIGMA, _LEVEL_SIGMA = (8.3, 8.9, 9.5), 0.2, 2.5, 1.0
_SHARPER = 1.25  # than the stated resolution: such lines are worth a notice
_DUSTY = 0.8  # A_V
_DISAGREEMENT = 25.0  # What lines may add to the objective before they contradict the starlight.


def first_pass(
    plain: Inputs, options: Options, model_error: float, instrument: Priors, *, review: bool = True
) -> Inputs:
    """`plain` with the findings. `instrument` holds the user's kinematics and calibration.

    Without `review`, the data stay as they are: their lines and bad pixels are known already.
    """
    # Any model error above 0 is a multiple of the default, which is what the evidence judges.
    plain = plain.with_model_error(NOT_RAISED.times(model_error > 0))
    plain = plain.with_defaults("alpha", mean=plain.flux_level(instrument))
    fit, disagree = _Fit(plain, instrument, options.model_error_limit), False
    notices: list[str] = []
    review = review and plain.likelihood.pixels is not None
    if review:  # The prior's model is rough, so this takes too many; the next look gives them back.
        fit.inputs = plain.without_pixels(fit.wild())
    fit.solve()
    fit.check_if_metal_poor()
    if model_error and (pixels := fit.inputs.likelihood.pixels) is not None:
        errors = pixels.template_error.with_features_of(fit.starlight)
        fit.inputs = fit.inputs.with_pixels(template_error=errors)
    if review:
        coarse = options.fit_blends and is_coarse(plain.data)
        gas = _usable(_blends(fit, notices) if coarse else _gas(fit, options), fit.inputs, options)
        fit.take_in(gas.unmasked, gas.wings)
        fit.settle(review)
        if gas.lines:
            lined = _with_lines(fit, gas, options)
            disagree = lined.minimum.objective - fit.minimum.objective > _DISAGREEMENT
            # A limit holds whatever powers the gas, but a flux may have been misjudged.
            if gas.are_limits or options.use_lines is True or not disagree:
                fit = lined
                notices.append(gas.describe())
        if gas.unmasked.any():
            how = "together with their lines" if coarse else "too, since they show no emission"
            notices.append(f"{gas.unmasked.sum()} pixels of the line mask are fitted {how}.")
    else:
        fit.settle(review)

    fit.refine(options)
    inputs = fit.inputs
    if options.dust == "birth-clouds" and "infrared" not in inputs.data.dims and fit.is_dusty:
        notices.append(
            "A galaxy this dusty may hide some young stars completely, and its SFR would then be "
            "too low. An infrared luminosity would show them."
        )
    raised = inputs.likelihood.model_error if model_error else NOT_RAISED
    if review and options.clip is not None:
        inputs = inputs.without_pixels(fit.wings & (options.clip < np.inf))
    for name in ALLOWANCES.keys() & inputs.unknowns.keys():
        inputs = inputs.with_defaults(name, sigma=ALLOWANCES[name].sigma * model_error)
    return replace(
        inputs.with_defaults("alpha", mean=fit.mean_history()),
        likelihood=inputs.likelihood.with_model_error(raised.times(model_error)),
        raised=raised,
        first_values=fit.minimum.point.values,
        notices=tuple(notices),
        lines_disagree=disagree,
    )


class _Fit:
    """The fit whose α has the steps in its prior, as its inputs are refined."""

    def __init__(self, inputs: Inputs, instrument: Priors, model_error_limit: float) -> None:
        self.inputs, self._instrument = inputs, instrument
        self._model_error_limit = model_error_limit
        self.wings = np.zeros(inputs.data.wavelength.size, dtype=bool)
        ages = inputs.model.galaxy.ages.points[:, None]
        steps = _STEP_SIGMA * special.expit((np.array(_STEP_AGES) - ages) / _STEP_WIDTH)
        self._modes = np.hstack([steps, np.full(ages.shape, _LEVEL_SIGMA)])
        self._problem = self._make_problem()
        start = solver.evaluate(self._problem, np.zeros(self._problem.size))
        if not np.isfinite(start.objective):
            raise ValueError(
                "The model overflows at the priors' means: give means nearer the data."
            )
        self.minimum = solver.Minimum(start.z, start.point, start.objective, 0, False)

    def _make_problem(self) -> Problem:
        blocks = dict(self.inputs.problem(self._instrument).blocks)
        blocks["alpha"] = replace(blocks["alpha"], shared_modes=self._modes)
        return Problem(self.inputs.model, blocks, self.inputs.likelihood)

    def solve(self) -> None:
        """From the last solution. Unknowns that are new start at their means."""
        last, problem = self._problem, self._make_problem()
        self._problem, z = problem, np.zeros(problem.size)
        for name, own in last.columns.items():
            z[problem.columns[name]] = self.minimum.z[own]
        self.minimum = solver.minimise(problem, solver.evaluate(problem, z))

    def check_if_metal_poor(self) -> None:
        """A search that ends metal-poor may have slid there from the rough first history.

        So it is made again, with Z held at its prior's mean until the history has settled.
        """
        problem, block = self._problem, self._problem.blocks["metallicity"]
        found = Derived(problem.model, self.minimum.point.values).totals["metallicity_light"]
        if not block.free or found > block.mean[0] / 2:
            return
        other = solver.minimise(problem, start_with_metallicity_held(problem))
        if other.objective < self.minimum.objective - 1e-3:
            self.minimum = other

    def settle(self, review: bool) -> None:
        """Fit again until the outliers and the model error hold still."""
        for _ in range(4):
            inputs = self.inputs
            if review and not np.array_equal(
                inputs.data.good.values & ~(left_out := self.wild() | self.wings),
                inputs.likelihood.terms["wavelength"].fitted,
            ):
                inputs = inputs.without_pixels(left_out)
            if any(present := inputs.likelihood.model_error):
                raised = most_probable_error(
                    inputs.likelihood, self.minimum, self._model_error_limit
                )
                if np.abs(np.log(np.divide(raised, present))).max() > 0.1:
                    inputs = inputs.with_model_error(raised)
            if inputs.likelihood is self._problem.likelihood:
                return
            self.inputs = inputs
            self.solve()

    def refine(self, options: Options) -> None:
        """Clip and rescale as the user asks, so that the mean of α rests on the same errors."""
        self.minimum = refined(options, self._problem, self.minimum)[1]

    @property
    def starlight(self) -> Array:
        return self.minimum.point.prediction.data[self.inputs.model.parts["wavelength"]]

    @property
    def is_dusty(self) -> bool:
        return Derived(self.inputs.model, self.minimum.point.values).totals["a_v"] > _DUSTY

    def wild(self) -> Array:
        pixels = self.inputs.likelihood.terms["wavelength"]
        return wild_pixels(replace(pixels, fitted=self.inputs.data.good.values), self.starlight)

    def take_in(self, unmasked: Array, wings: Array) -> None:
        data, self.wings = self.inputs.data, wings
        good = data.good.copy(data=data.good.values | unmasked)
        taken = variable("wavelength", unmasked, "1", "the fit lifted the line mask")
        self.inputs = replace(self.inputs, data=data.assign(good=good, unmasked=taken))

    def mean_history(self) -> Array:
        modes = self._modes[:, self._modes.any(axis=0)]
        amounts = self.minimum.z[self._problem.columns["alpha"]][-modes.shape[1] :]
        return self._problem.blocks["alpha"].mean + modes @ amounts


def _gas(fit: _Fit, options: Options) -> Gas:
    data, insisted = fit.inputs.data, options.use_lines is True
    if not (insisted or line_mask_of(data).any()):
        return Gas(fit.wings, fit.wings, {}, "nothing")
    return inspect_gas(
        data,
        fit.starlight,
        float(fit.minimum.point.values["velocity"][0]),
        exact_templates=not any(fit.inputs.likelihood.model_error),
        even_unmasked=insisted,
    )


def _blends(fit: _Fit, notices: list[str]) -> Gas:
    """The lines of a coarse spectrum, which stay in the fit's pixels from now on."""
    masked = fit.inputs
    for _ in range(2):  # The first starlight has not seen the pixels beneath the lines.
        blends = Blends(masked.data, masked.likelihood.terms["wavelength"], fit.starlight)
        fitted = masked.likelihood.terms["wavelength"].fitted | blends.gas.unmasked
        fit.inputs = masked.with_gas(blends.modes).with_pixels(fitted=fitted)
        fit.solve()
    if blends.sharper > _SHARPER:
        notices.append(
            f"The lines are {blends.sharper:.1f} times sharper than the stated resolution, as for "
            "a compact source. Their fluxes allow for that; for the stars, give resolving_power."
        )
    return blends.gas


def _usable(gas: Gas, inputs: Inputs, options: Options) -> Gas:
    """`gas` with only the lines that are to be fitted."""
    data, galaxy = inputs.data, inputs.model.galaxy
    insisted, given = options.use_lines is True, "line" in data.dims
    lines = {name: flux for name, flux in gas.lines.items() if name in galaxy.line_names}
    if galaxy.age_lower[0] > 0:  # The basis lacks the stars that ionise.
        lines = {}
    if insisted and not given and not lines:
        raise ValueError(
            "use_lines is True, but no Balmer line is covered and resolved, or the basis cannot "
            "predict them: use 'auto', or give their fluxes to with_lines."
        )
    return replace(gas, lines={} if given or not options.use_lines else lines)


def _with_lines(fit: _Fit, gas: Gas, options: Options) -> _Fit:
    before, lined = fit.inputs, copy(fit)
    data = gas.added_to(before.data)
    model_error = before.likelihood.model_error
    fresh, _ = Inputs.of(data, before.model.with_lines(data), options, float(any(model_error)))
    terms = {**fresh.likelihood.terms, "wavelength": before.likelihood.terms["wavelength"]}
    lined.inputs = replace(
        fresh,
        likelihood=Likelihood(terms).with_model_error(model_error),
        unknowns=fresh.unknowns | before.unknowns,
    )
    lined.solve()
    return lined

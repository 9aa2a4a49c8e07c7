"""A first look at the gas, above starlight that is held fixed.

It finds the lines that are covered, their motion, the priors of their fluxes, and the errors that
they bring to the pixels.
"""

from dataclasses import dataclass, replace

import numpy as np

from sfhwidgets.basics.wavelengths import LYMAN_ALPHA, SPEED_OF_LIGHT
from sfhwidgets.core import solver
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.gas.fluxes import LineFluxes
from sfhwidgets.fit.gas.line_priors import flux_prior
from sfhwidgets.fit.inputs import Inputs
from sfhwidgets.fit.likelihood import Likelihood, Term
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.priors import Priors, resolve_all
from sfhwidgets.fit.problem import Problem
from sfhwidgets.model.sources import Gas
from sfhwidgets.model.unknowns import Unknown, Values
from sfhwidgets.spectra.line_groups import LINE_GROUPS, LineGroup
from sfhwidgets.spectra.line_list import INTERSTELLAR_LINES
from sfhwidgets.spectra.line_mask import near_lines, only_masked_for_lines


@dataclass(frozen=True)
class Measurement:
    gas: Gas
    unknowns: dict[str, Unknown]  # with their default priors
    z: Values  # of each free one, at the best fit
    fluxes: LineFluxes
    lifted: Array  # The pixels of the line mask that can be fitted together with the gas.
    error: Array  # of the pixels, with what the lines add


def measure_gas(
    inputs: Inputs, starlight: Array, velocity: float, priors: Priors
) -> Measurement | None:
    """`velocity` is that of the stars. None if no line is covered."""
    model, pixels = inputs.model, inputs.likelihood.terms["wavelength"]
    lifted, absorption = _pixels_to_take_in(inputs, starlight)
    usable = inputs.data.good.values | lifted
    error = np.hypot(pixels.error, absorption)
    # What stands above the fitted stars is a residual, and so has no hidden error.
    visible = replace(pixels.template_error, hidden=0.0)
    excess = replace(
        pixels, flux=pixels.flux - starlight, fitted=usable, error=error, template_error=visible
    )

    every = Gas(model.scene)
    start = _best_motion(every, excess, _with_profile_priors(every, velocity), priors)
    covered = _covered_lines(every, usable, velocity, start)
    if not covered:
        return None
    gas = Gas(model.scene, covered)
    # What little shows of any other strong line must not be taken for a neighbour.
    shift = np.exp(start["gas_velocity"][0] / SPEED_OF_LIGHT)
    others = (line for line in every.lines if line not in gas.lines)
    strong = [line.wavelength * shift for line in others if line.strength >= 1]
    lifted &= ~near_lines(inputs.data, strong, interstellar=False)
    excess = replace(excess, fitted=inputs.data.good.values | lifted)

    unknowns = _with_profile_priors(gas, velocity)
    start["gas_flux"] = np.zeros(len(covered))
    _, flux, covariance = flux_prior(unknowns["gas_flux"], *_normal_equations(gas, excess, start))
    rough = LineFluxes(gas.names, flux, covariance, gas.per_angstrom(starlight))
    if not any(rough.shows(name, Policy.detected_motion) for name in gas.names):
        unknowns = {name: replace(unknown, sigma=0.0) for name, unknown in unknowns.items()}
        start = _means(unknowns, priors)
    from_lines = _errors_of_lines(gas, start | {"gas_flux": flux})
    excess = replace(excess, error=np.hypot(error, from_lines))

    information, pull = _normal_equations(gas, excess, start)
    prior = flux_prior(unknowns["gas_flux"], information, pull)[0]
    could_show = prior.sigma * np.sqrt(information.diagonal()) > 1
    kept = could_show | [LINE_GROUPS[n].main.strength >= Policy.usual_line for n in gas.names]
    if not kept.any():
        return None
    gas = Gas(model.scene, np.array(gas.names)[kept].tolist())
    own = information[np.ix_(kept, kept)], pull[kept]
    unknowns["gas_flux"], start["gas_flux"], _ = flux_prior(gas.unknowns()[0], *own)

    # The gas adds nothing to the other data, so they are given as nil.
    terms = {d: replace(term, flux=0 * term.flux) for d, term in inputs.likelihood.terms.items()}
    problem = Problem(
        model.with_source("gas", gas).with_only("gas"),
        resolve_all(unknowns, {name: priors[name] for name in unknowns.keys() & priors.keys()}),
        Likelihood(terms | {"wavelength": excess}),
    )
    minimum = solver.minimise(problem, solver.evaluate(problem, problem.z_of(start)))
    values = minimum.point.values
    return Measurement(
        gas=gas,
        unknowns=unknowns,
        z={name: minimum.z[own] for name, own in problem.columns.items()},
        fluxes=LineFluxes.of(
            problem, minimum.point, minimum.point.linearisation.covariance, starlight
        ),
        lifted=lifted,
        error=np.hypot(error, _errors_of_lines(gas, values)),
    )


def _pixels_to_take_in(inputs: Inputs, starlight: Array) -> tuple[Array, Array]:
    """Those of the line mask without sky, Lyα or deep absorption, and the errors that they gain."""
    data, pixels = inputs.data, inputs.model.pixels
    assert pixels is not None
    rest = np.array(list(INTERSTELLAR_LINES.values()))
    stretch = 1 + data.attrs["redshift"]
    blur = pixels.resolution.total_kms / SPEED_OF_LIGHT
    sigma = np.interp(rest * stretch, pixels.wavelength, blur)  # in ln λ
    depth = Policy.interstellar_width / (np.sqrt(2 * np.pi) * sigma * rest)
    is_deep = depth > Policy.interstellar_depth
    spoilt = near_lines(data, [LYMAN_ALPHA, *rest[is_deep]], interstellar=False)
    lifted = only_masked_for_lines(data, past_bad_pixels=True) & ~spoilt
    apart = np.log(pixels.wavelength / stretch / rest[~is_deep, None]) / sigma[~is_deep, None]
    return lifted, lifted * starlight * (depth[~is_deep] @ np.exp(-0.5 * apart**2))


def _covered_lines(every: Gas, usable: Array, velocity: float, motion: Values) -> list[str]:
    """The groups with a strong member on usable pixels, at the stars' velocity and the gas's."""
    means = _means(_with_profile_priors(every, velocity), {})
    is_covered = every.ratio > 0.3
    for values in (means, means | {"gas_velocity": motion["gas_velocity"]}):
        light = every.at(values)
        share = light.profile * (every.width * usable)[light.pixel]
        is_covered &= np.bincount(light.line, share, len(every.lines)) > Policy.least_coverage
    return [every.names[group] for group in np.unique(every.group[is_covered])]


def _with_profile_priors(gas: Gas, velocity: float) -> dict[str, Unknown]:
    """The gas moves with the stars, as far as the instrument can tell."""
    unknowns = {unknown.name: unknown for unknown in gas.unknowns()}
    blur = float(np.median(gas.blur))
    pixel = float(np.median(gas.edges[1] - gas.edges[0]))
    own = unknowns["gas_velocity"]
    sigma = np.hypot(own.sigma, max(blur, pixel / 2) / 2)
    unknowns["gas_velocity"] = replace(own, mean=velocity, sigma=sigma)
    if blur < Policy.uncertain_blur:
        unknowns["gas_blur"] = replace(unknowns["gas_blur"], sigma=0.0)
    return unknowns


def _means(unknowns: dict[str, Unknown], priors: Priors) -> Values:
    given = {name: priors[name] for name in unknowns.keys() & priors.keys()}
    return {name: block.mean for name, block in resolve_all(unknowns, given).items()}


def _best_motion(gas: Gas, excess: Term, unknowns: dict[str, Unknown], priors: Priors) -> Values:
    """The trial velocity and width at which the strong lines, each on its own, stand out most."""
    means = _means(unknowns, priors)
    strong = [name for name in gas.names if LINE_GROUPS[name].main.strength >= 1]
    gas = Gas(gas.scene, strong)
    weight = excess.fitted / (excess.error**2 + excess.template_error.rms(excess.model_error) ** 2)

    def signal(trial: Values) -> float:
        light = gas.at(trial | {"gas_flux": np.zeros(len(strong))})
        weighted = light.profile * weight[light.pixel]
        pull = np.bincount(light.line, weighted * excess.flux[light.pixel])
        precision = np.bincount(light.line, weighted * light.profile)
        return float(np.sum(np.maximum(pull, 0) ** 2 / np.maximum(precision, 1e-300)))

    trials = (
        means | {"gas_velocity": means["gas_velocity"] + shift, "gas_dispersion": np.array([width])}
        for shift in Policy.gas_search
        for width in Policy.gas_search_dispersions
    )
    return max([means, *trials], key=signal)


def _normal_equations(gas: Gas, excess: Term, values: Values) -> tuple[Array, Array]:
    profiles = gas.at(values).response("gas_flux", np.eye(len(gas.names)))
    whitened = excess.noise.whiten(profiles[:, excess.part])
    return whitened @ whitened.T, whitened @ excess.noise.whiten(excess.flux)


def _errors_of_lines(gas: Gas, values: Values) -> Array:
    """At each pixel, by how much the real lines may differ from the model's."""
    plain = values | {"gas_flux": np.maximum(values["gas_flux"], 0), "gas_skew": np.zeros(1)}
    near = plain | {"gas_wings": np.array([0.5]), "gas_blur": 1.3 * values["gas_blur"]}
    far = plain | {
        "gas_wings": np.zeros(1),
        "gas_dispersion": Policy.far_wings_width * values["gas_dispersion"],
        "gas_blur": 2 * values["gas_blur"],
    }
    groups = [LINE_GROUPS[gas.names[group]] for group in gas.group]
    is_rough = list(map(LineGroup.follows_roughly, groups, gas.lines))
    shares = np.where(is_rough, Policy.follower_error, Policy.profile_error)
    error = gas.at(near).of_lines(shares) + Policy.far_wings * gas.at(far).data
    return error[: gas.width.size]

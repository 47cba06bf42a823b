"""A rival rule for credible_limits.py: the outermost limit over many versions of the posterior."""

import numpy as np

from skewpen._posterior.coordinates import mean_and_sd

CORRECTIONS = ["leaning", "the peaks", "widening", "rescaling", "turning"]


def _peak(distance, draws):
    return 30 * np.exp(-distance * draws.data.total**0.5)


def _factors(e, draws, j, is_scale):
    omega = e.omega[:, j]
    mean = mean_and_sd(e.alpha_star)[0] * np.vecdot(e.root[:, j], e.direction) / omega
    skewness = (4 - np.pi) / 2 * mean**3 / (1 - mean**2) ** 1.5
    yield "", np.ones(len(mean))
    for sign in 1, -1:
        yield "leaning", np.exp(1.3 * np.maximum(sign * skewness, 0))
    if is_scale:
        yield "the peaks", 1 + _peak(np.pi / 2 * mean**2, draws)
    if np.ptp(1 / e.nu):
        yield "the peaks", 1 + _peak(2 / e.nu, draws)
    if (d := e.root.shape[1]) > 1:
        yield "widening", omega ** (d - 1)


def _turned(draws, responses):
    """The draws, with their slants turned towards each of two axes and their moments kept."""
    e, u = draws.estimates, draws.estimates.direction
    (mean, sd), along = mean_and_sd(e.alpha_star[:, None]), np.vecdot(e.root, u[:, None])
    L = e.root - ((1 - sd) * along)[..., None] * u[:, None]
    unitless, shrinkage = L / e.omega[..., None], np.linalg.norm(draws.weights @ u) ** 5
    first, *others = (unitless[:, j] for j in responses)
    own = first, np.linalg.inv(unitless)[..., responses[0]]
    for axis in (first + others[0], first - others[0]) if others else own:
        axis = axis / np.linalg.norm(axis, axis=1, keepdims=True)
        cosine = np.vecdot(u, axis)[:, None]
        wanted, across = np.clip(cosine / shrinkage, -1, 1), u - cosine * axis
        new = wanted * axis + across * np.sqrt((1 - wanted**2) / np.maximum(1 - cosine**2, 1e-12))
        moved, beta = np.vecdot(L, new[:, None]) / sd, e.beta.copy()
        beta[:, 0] += mean * (along - moved)
        root = L + ((1 - sd) * moved)[..., None] * new[:, None]
        yield e._replace(beta=beta, root=root, direction=new)


def outermost(draws, target):
    """For each version: the corrections that make it, the target's values, and a factor."""
    versions = [("", e := draws.estimates)]
    if e.root.shape[1] > 1:
        versions += [("turning", turned) for turned in _turned(draws, target.responses)]
    if target.is_scale and np.ptp(1 / e.nu):
        peak = _peak(2 / e.nu, draws)
        root = e.root * (1 + peak / (1 + peak) / e.nu)[:, None, None]
        versions.append(("rescaling", e._replace(root=root)))
    for moved_by, each in versions:
        values = np.ravel(target.of(each))
        for j in target.responses:
            for weighted_by, factor in _factors(each, draws, j, target.is_scale):
                yield {moved_by, weighted_by}, values, factor

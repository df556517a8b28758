"""EXIT curves: the information in a stage's extrinsic LLRs against that in its a priori LLRs."""

import numpy as np

from accel.memory import Array
from channels import Link
from sim.chain import System

PRIORS = np.array([*np.arange(0, 0.8, 0.1), *np.arange(0.8, 0.99, 0.02), 0.99, 0.999])
_BITS = 300_000  # for each point


def gaussian_information(sigma: Array) -> Array:
    """The J function: the information in LLRs of standard deviation `sigma` and mean sigma²/2.

    >>> gaussian_information(np.array([0.0, 2.0435])).round(3).tolist()
    [0.0, 0.5]
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    llr = sigma[:, None] * (sigma[:, None] / 2 + nodes)
    return np.maximum(1 - np.logaddexp(0, -llr) @ weights / weights.sum() / np.log(2), 0.0)


def measured_information(bits: Array, llr: Array) -> float:
    """From a histogram, since SOVA and min-sum overstate their confidence."""
    llr, bits = np.clip(llr, -1e6, 1e6).ravel(), bits.ravel()
    cell = np.searchsorted(np.unique(np.quantile(llr, np.arange(1, 200) / 200)), llr)
    joint = np.bincount(2 * cell + bits, minlength=2 * cell.max() + 2).reshape(-1, 2) / len(llr)
    apart = joint.sum(axis=0) * joint.sum(axis=1, keepdims=True)
    seen = joint > 0
    return float(np.sum(joint[seen] * np.log2(joint[seen] / apart[seen])))


def detector_curve(system: System, seed: int) -> Array:
    """The detector's extrinsic information for each of PRIORS."""
    link, rng, sent = system.link, np.random.default_rng(seed), len(system.stages.order)
    assert isinstance(link, Link)
    frames = -(-_BITS // sent)
    bits = rng.integers(0, 2, (frames, sent))
    samples = link.transmit(bits, seed=seed)
    known = {"gains": link.gains(frames, sent, seed=seed)} if link.defect_known else {}
    outputs = (
        system.detector.detect(samples, link.trellis, p, **known) for p in _priors(bits, rng)
    )
    return np.array([measured_information(bits, output) for output in outputs])


def decoder_curve(system: System, seed: int) -> Array:
    """The decoder's extrinsic information, after its own iterations, for each of PRIORS."""
    code, rng = system.code, np.random.default_rng(seed)
    bits, curve = code.encode(rng.integers(0, 2, (-(-_BITS // code.n), code.k))), []
    for prior in _priors(bits, rng):
        prior = np.where(code.punctured, 0, np.clip(prior, -25, 25))
        decoded = system.decoder.decode(code, prior)
        extrinsic = decoded.llr - prior
        if code.rank:  # a frame that has stopped on a codeword is as sure as it will ever be
            extrinsic[decoded.converged] = 1e3 * (1 - 2.0 * decoded.bits[decoded.converged])
        curve.append(measured_information(bits[:, ~code.punctured], extrinsic[:, ~code.punctured]))
    return np.array(curve)


def passes_needed(detector: Array, decoder: Array) -> int | None:
    """How many turbo passes climb between the two curves to the top; None if the curves cross."""
    information = 0.0
    for passes in range(1, 101):
        information = np.interp(np.interp(information, PRIORS, detector), PRIORS, decoder)
        if information > 0.99:
            return passes
    return None


def _priors(bits: Array, rng: np.random.Generator) -> list[Array]:
    grid = np.linspace(0, 9, 500)
    sigmas = np.interp(PRIORS, gaussian_information(grid), grid)
    noise = rng.standard_normal(bits.shape, np.float32)  # the same for all: the curves are smooth
    return [(1 - 2 * bits.astype(np.float32)) * (s * s / 2 + s * noise) for s in sigmas.tolist()]

"""What the tests mean by a right answer, and the few parts that most of them use."""

import numpy as np

import standby as sb

EXACT = ["laplace", "markov"]
SAMPLES = 100_000


def part(name, rate=0.001, **options):
    return sb.Component(name, sb.Exponential(rate=rate), **options)


def repair(rate):
    return sb.Repair(sb.Exponential(rate=rate))


def solver_for(name):
    return sb.get_solver(name, samples=SAMPLES, seed=1) if name == "monte-carlo" else sb.get_solver(name)


def assert_right(estimate, truth, rtol=1e-8, truth_rtol=4e-16):
    """Within its own error, which must be within tolerance. A simulation gets 4.5 standard errors."""
    if isinstance(truth, dict):
        for key, value in truth.items():
            one = sb.Estimate(estimate.value[key], estimate.error[key], estimate.solver)
            assert_right(one, value, rtol, truth_rtol)
        return
    truth, value, error = np.asarray(truth, dtype=float), np.asarray(estimate.value), np.asarray(estimate.error)
    if np.isinf(truth).all():
        assert np.array_equal(value, truth)
        return
    miss = np.abs(value - truth) - truth_rtol * np.abs(truth)
    if "monte-carlo" in estimate.solver:
        assert np.all(miss <= 2.3 * error), (estimate, truth)
        assert np.all(error <= np.maximum(0.1 * truth, 0.01 * (truth <= 1))), (estimate, truth)
    else:
        assert np.all(miss <= error), (estimate.value, estimate.error, truth)
        assert np.all(error <= rtol * np.abs(truth) + 1e-290), (estimate.error, truth)

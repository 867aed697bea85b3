"""The benchmark's jobs: build the model, then find the reliability at 200 times and the MTTF."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import standby as sb

TIMES = np.linspace(0, 10_000, 200)


class Job(NamedTuple):
    ours: Callable
    peer: Callable
    mean: float

    def run_ours(self):
        curve, mean = sb.solve(self.ours(), [sb.Reliability(TIMES), sb.MTTF()])
        return curve.value, mean.value

    def run_peer(self):
        model = self.peer()
        return model.sf(TIMES), model.mean()


def unit(name, scale=1000, shape=2, **options):
    return sb.Component(name, sb.Weibull(scale=scale, shape=shape), **options)


def group(name, count, scale=1000, shape=2, **options):
    return sb.Standby(unit(name, scale, shape), unit(f"{name} spare", scale, shape, **options).copies(count - 1))


def plant(groups, step=10, count=4):
    return sb.Series([group(f"group {index}", count, 1000 + step * index) for index in range(groups)])


def mixed():
    spares = [sb.Component("b", sb.LogNormal(median=800, sigma=0.5)), sb.Component("c", sb.Gamma(shape=3, scale=200))]
    return sb.Standby(unit("a"), spares, sb.Switch(fail_on_demand=0.05))


def peer_group(count, scale=1000, shape=2, **options):
    import repyability
    import surpyval

    return repyability.StandbyModel([surpyval.Weibull.from_params([scale, shape])] * count, **options)


def peer_mixed():
    import repyability
    import surpyval

    laws = [(surpyval.Weibull, [1000, 2]), (surpyval.LogNormal, [np.log(800), 0.5]), (surpyval.Gamma, [3, 1 / 200])]
    return repyability.StandbyModel([law.from_params(given) for law, given in laws], switching_probability=0.95)


def peer_plant(step=0):
    import repyability

    line = ["in", *range(50), "out"]
    groups = {index: peer_group(5, 1000 + 10 * index, 1.5 + step * index if step else 2) for index in range(50)}
    return repyability.NonRepairableRBD(list(itertools.pairwise(line)), groups)


JOBS = {
    "cold 1-of-5": Job(lambda: group("a", 5), lambda: peer_group(5), 4431.13462726),
    "3 in series, 3 cold spares": Job(
        lambda: sb.SparePool(sb.Series(unit("a").copies(3)), unit("s").copies(3)),
        lambda: peer_group(6, k=3),
        1395.04723411,
    ),
    "three laws, imperfect switch": Job(mixed, peer_mixed, 2288.91974978),
    "warm 1-of-3": Job(lambda: group("a", 3, dormancy=0.3), lambda: peer_group(3, dormancy_factor=0.3), 1988.78321169),
    "50 cold groups in series": Job(lambda: plant(50, count=5), peer_plant, 2753.11683980),
}
SHAPES = Job(
    lambda: sb.Series([group(f"group {i}", 5, 1000 + 10 * i, 1.5 + i / 40) for i in range(50)]),
    lambda: peer_plant(1 / 40),
    np.nan,
)


# Ten unlike parts in five pairs: a Weibull life's scale and shape, and a log-normal repair's median and sigma.
MAINTAINED = [(2000 + 450 * i, 1.2 + 0.17 * i, 20 + 6 * i, 0.4 + 0.05 * i) for i in range(10)]
TEN_YEARS = np.linspace(0, 87_600, 1001)


def ten_unlike_parts():
    parts = [
        sb.Component(f"part {i}", sb.Weibull(scale=a, shape=b), repair=sb.Repair(sb.LogNormal(median=m, sigma=s)))
        for i, (a, b, m, s) in enumerate(MAINTAINED)
    ]
    system = sb.Series([sb.Parallel(parts[i : i + 2]) for i in range(0, 10, 2)])
    curve, mean = sb.solve(system, [sb.Availability(TEN_YEARS), sb.MeanAvailability(87_600)])
    return curve.value, mean.value


def peer_ten_unlike_parts():
    import repyability
    from surpyval import LogNormal, Weibull

    parts = {
        i: {"reliability": Weibull.from_params([a, b]), "repairability": LogNormal.from_params([np.log(m), s])}
        for i, (a, b, m, s) in enumerate(MAINTAINED)
    }
    stages = [["in"], *([i, i + 1] for i in range(0, 10, 2)), ["out"]]
    edges = [edge for pair in itertools.pairwise(stages) for edge in itertools.product(*pair)]
    system = repyability.RepairableRBD(edges, parts)
    return system.point_availability(TEN_YEARS), system.mission_availability(87_600)


def repaired_plant(groups):
    """Unlike groups, each with a crew of its own."""

    def pumps(index):
        repair = sb.Repair(sb.Exponential(mean=24), crew=sb.Crew(f"crew {index}"))
        duty, *spares = sb.Component(f"pump {index}.", sb.Exponential(mean=5000 + index), repair=repair).copies(3)
        return sb.Standby(duty, spares, name=f"group {index}")

    return sb.Series([pumps(index) for index in range(groups)])


def triples(size):
    units = [unit(f"unit {index}.", 1e4 + 37 * index, 1.5 + index % 7 / 10) for index in range(size)]
    return sb.Series([sb.Parallel(units[first : first + 3]) for first in range(0, size, 3)])


def staged_choices():
    """A problem of the size of Fyffe, Hines and Lee's (1968): up to six units of one of four kinds in each stage."""
    draw, choices = np.random.default_rng(1), {}
    for stage in "abcdefghijklmn":
        kinds = zip(
            draw.uniform(0.01, 0.25, 4), draw.integers(1, 7, 4).tolist(), draw.integers(3, 10, 4).tolist(), strict=True
        )
        choices[stage] = [
            (
                sb.Parallel(sb.Component(f"{stage} unit", mtbf=1 / rate).copies(n)),
                {"cost": n * cost, "weight": n * weight},
            )
            for rate, cost, weight in kinds
            for n in range(1, 7)
        ]
    return choices

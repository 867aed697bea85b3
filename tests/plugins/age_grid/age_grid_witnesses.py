"""Models for the age-grid tests, and answers to them that share no code with the solver."""

import itertools
import math

import numpy as np
from scipy import integrate

import standby as sb


def weibull(scale, shape):
    return sb.Weibull(scale=scale, shape=shape)


def lognormal(median, sigma):
    return sb.LogNormal(median=median, sigma=sigma)


def erlang(stages, mean):
    return sb.Gamma(shape=stages, scale=mean / stages)


def warm_pair(life, repair, backup, switch=(0.12, 0.03), **settings):
    primary = sb.Component("primary", life, repair=repair and sb.Repair(repair, kind="minimal", clock="calendar"))
    return sb.Standby(primary, [sb.Component("backup", backup, **settings)], sb.Switch(*switch))


def cold_pair(life, repair, other_life=None, other_repair=None, switch=None, **settings):
    a = sb.Component("a", life, repair=sb.Repair(repair), **settings)
    b = sb.Component("b", other_life or life, repair=sb.Repair(other_repair or repair), **settings)
    return sb.Standby(a, [b], switch, switch_back=False)


def example(number, aging):
    """Examples 2 and 3 of Tenekedjiev et al. (2021)."""
    backup = sb.Normal(mean=1000, sd=900) if number == 2 else lognormal(537, 1.3)
    return warm_pair(sb.Rayleigh(scale=1600), lognormal(90, 0.8), backup, standby_life=weibull(4500, 2.2), aging=aging)


def ask(system, metrics, **options):
    return sb.solve(system, metrics, solver="age-grid", **options)


def assert_covers(found, witness):
    """Each figure is within the two stated errors of the witness's. Returns the largest share of them used."""
    theirs = {figure[:2]: figure for figure in witness.figures()}
    assert {figure[:2] for figure in found.figures()} == set(theirs)
    worst = 0.0
    for figure in found.figures():
        other = theirs[figure[:2]]
        if figure.value != other.value:
            room = figure.error + other.error
            assert abs(figure.value - other.value) <= room, (found.title(figure), figure, other)
            worst = max(worst, abs(figure.value - other.value) / room)
    return worst


def known(value, rtol):
    return sb.Estimate(value, rtol * np.abs(value))


def log_quadrature(function, edges):
    """The integral of a vectorised function between the outer edges, by tanh-sinh in the logarithm."""
    logs = np.log(np.unique(edges))
    found = integrate.tanhsinh(lambda x: function(np.exp(x)) * np.exp(x), logs[:-1], logs[1:], rtol=1e-12, maxlevel=7)
    return float(found.integral.sum())


def quantiles(*laws):
    early, late = np.array([1e-40, 1e-16, 1e-8, 1e-3, 0.1, 0.5]), np.array([0.1, 1e-3, 1e-8, 1e-16, 1e-50])
    times = np.concatenate([np.r_[law.ppf(early), law.isf(late)] for law in laws])
    return np.r_[times, 1e-18 * times.min()]


def unrepaired(system, time):
    """R and F of a pair with no repair, by one integral over the time at which the primary fails."""
    (primary, backup), switch = system.units, system.switch
    life, waiting = backup.life, backup.waiting_life or sb.Exponential(rate=0)
    called = (1 - switch.fail_on_demand) * (1 - backup.fail_to_start)

    def log_covered(waited, operated):
        spared = waiting.logsf(waited)
        age = {"none": 0 * waited, "full": waited}.get(backup.aging)
        age = life.ilogsf(spared) if age is None else age
        return math.log(called) + spared + life.logsf(age + operated) - life.logsf(age)

    def both_halves(outcome):
        def flow(waited, operated):
            return primary.life.pdf(waited) * outcome(log_covered(waited, operated))

        marks = quantiles(primary.life, life)
        marks = np.r_[marks, time - marks, time / 2]
        marks = marks[(marks > 0) & (marks <= time / 2)]
        early = log_quadrature(lambda x: flow(x, time - x), marks)
        return early + log_quadrature(lambda x: flow(time - x, x), marks)

    return primary.life.sf(time) + both_halves(np.exp), both_halves(lambda logs: -np.expm1(logs))


def cold_transform(system, rate):
    """The integral of exp(-rate * t) * R(t) for a cold pair that takes turns. At rate 0 it is the MTTF."""
    a, b = system.units
    passes = 1 - system.switch.fail_on_demand
    marks = quantiles(a.life, b.life, a.repair.time, b.repair.time)

    def turn(unit, other):
        """The discounted length of a turn, and one less the discounted chance of a next."""
        length = log_quadrature(lambda t: np.exp(-rate * t) * unit.life.sf(t), marks)
        late = log_quadrature(lambda t: np.exp(-rate * t) * unit.life.pdf(t) * other.repair.time.sf(t), marks)
        called = passes * (1 - other.fail_to_start)
        return length, 1 - called + called * (rate * length + late)

    (length_a, lost_a), (length_b, lost_b) = turn(a, b), turn(b, a)
    from_b = (length_b + (1 - lost_b) * length_a) / (lost_a + lost_b - lost_a * lost_b)
    return length_a + passes * (1 - b.fail_to_start) * (1 - rate * length_a) * from_b


class Transform(sb.Metric):
    """The same integral, from a solution's curve."""

    def __init__(self, rate):
        self.rate = rate

    def evaluate(self, solution):
        points, weights = np.polynomial.legendre.leggauss(10)
        starts = np.arange(-36, 4, 0.02)
        times = np.exp(starts[:, None] + 0.01 * (1 + points)).ravel() / self.rate
        weights = np.tile(0.01 * weights, starts.size) * times * np.exp(-self.rate * times)
        curve = solution.reliability(times)
        return sb.Estimate(weights @ curve.value, weights @ curve.error)


def lattice(system, time, steps):
    """R of Tenekedjiev's model, by a first-order chain on an even lattice of waited and operated time."""
    (primary, backup), switch, step = system.units, system.switch, time / steps
    waiting = backup.waiting_life
    clock = step * np.arange(steps + 1)
    ages = {"none": 0 * clock, "full": clock}.get(backup.aging)
    ages = backup.life.ilogsf(waiting.logsf(clock)) if ages is None else ages
    runs, sound, down = (np.exp(np.diff(law.logsf(clock))) for law in (primary.life, waiting, primary.repair.time))
    ready, covering, alone = np.ones(1), np.zeros(1), 0.0
    for now in range(steps):
        wear = np.exp(-step * backup.life.hazard(clock[: now + 1] + step / 2 + ages[now::-1]))
        alone = runs[now] * (alone + (1 - sound[now]) * ready.sum())
        ready, covering = np.r_[sound[now] * ready, 0.0], np.r_[0.0, wear * covering]
        ready, covering = (
            runs[now] * ready + (1 - down[now]) * (1 - switch.fail_on_return) * covering,
            down[now] * covering + (1 - runs[now]) * (1 - switch.fail_on_demand) * (1 - backup.fail_to_start) * ready,
        )
    return ready.sum() + covering.sum() + alone


def extrapolated_lattice(system, time, steps=100):
    """For laws that are smooth in whole powers of time. The error is that of the last but one extrapolation."""
    column = [lattice(system, time, steps * 2**level) for level in range(5)]
    for order in range(1, 5):
        before = column
        column = [fine + (fine - coarse) / (2**order - 1) for coarse, fine in itertools.pairwise(column)]
    return sb.Estimate(column[0], abs(before[1] - before[0]) + 1e-12)

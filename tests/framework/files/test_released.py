"""The files in `released` are as a release saved them. They must never be edited, and must always open."""

from pathlib import Path

import pytest

import standby as sb

WEAR, STEADY = sb.Weibull(scale=1000, shape=2), sb.Exponential(rate=0.001)


def first_release():
    """Every law, block and argument that the first release could save."""
    laws = [
        sb.Gamma(shape=2, scale=500),
        sb.LogNormal(median=500, sigma=1),
        sb.Normal(mean=900, sd=100),
        sb.Rayleigh(scale=700).after(50),
        sb.Fixed(duration=800),
        sb.Tabulated(times=[100, 200], reliabilities=[0.9, 0.5]),
        sb.Mixture(laws=[WEAR, STEADY], weights=[0.25, 0.75]),
        sb.Pearson(mean=100, sd=20, skewness=0.5, kurtosis=3.2),
    ]
    a, b, c, d, e, f, g, h = (sb.Component(name, law) for name, law in zip("abcdefgh", laws, strict=True))
    duty = sb.Component("duty", WEAR, repair=sb.Repair(STEADY, "minimal", "calendar"))
    reserve = sb.Component("reserve", WEAR, standby_life=STEADY, aging="full", fail_to_start=0.01)
    pumps = sb.KOutOfN(2, sb.Component("pump", WEAR).copies(3), name="pumps")
    blocks = [
        sb.Standby(duty, [reserve], sb.Switch(0.02, 0.03, [STEADY, WEAR]), switch_back=False),
        sb.SparePool(pumps, [sb.Component("spare", WEAR, dormancy=0.1)], activation=[3, 2], name="pool"),
        sb.Parallel([sb.Consecutive(2, [a, b, c]), sb.PathSets([[a, d], [e]]), sb.CutSets([[d, f], [g]])]),
        sb.Network([("in", g), (g, "out", h), ("in", "out", a)], "in", "out"),
    ]
    return sb.Series(blocks, name="plant")


@pytest.mark.parametrize("name", ["version-1.toml", "version-1.json"])
def test_a_released_file_opens_whole(name):
    assert sb.load(Path(__file__).with_name("released") / name) == first_release()

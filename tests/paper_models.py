"""The papers' models, and those of their figures that several tests use."""

import standby as sb


def liu(k, n, spares, activation="late"):
    life = sb.Exponential(rate=0.01)
    units = sb.KOutOfN(k, sb.Component("unit", life).copies(n))
    return sb.SparePool(units, sb.Component("spare", life).copies(spares), activation=activation)


def niaki(n):
    life = sb.Exponential(rate=0.001)
    switch = sb.Switch(life=[sb.Exponential(rate=0.001 * i / n) for i in range(1, n + 1)])
    return sb.Standby(sb.Component("unit", life), sb.Component("spare", life).copies(n - 1), switch)


def tenekedjiev(example, aging="full"):
    if example == 1:
        main, mend, spare, rest = (sb.Exponential(rate=rate) for rate in (0.0005, 0.008, 0.0008, 0.00025))
    else:
        main, mend = sb.Rayleigh(scale=1600), sb.LogNormal(median=90, sigma=0.8)
        spare = sb.Normal(mean=1000, sd=900) if example == 2 else sb.LogNormal(median=537, sigma=1.3)
        rest = sb.Weibull(scale=4500, shape=2.2)
    primary = sb.Component("primary", main, repair=sb.Repair(mend, kind="minimal", clock="calendar"))
    backup = sb.Component("backup", spare, standby_life=rest, aging=aging)
    return sb.Standby(primary, [backup], sb.Switch(fail_on_demand=0.12, fail_on_return=0.03))


def van_gemund(shape, k, n):
    life = sb.Weibull(scale=1, shape=shape)
    return sb.SparePool(sb.KOutOfN(k, sb.Component("unit", life).copies(n)), [sb.Component("spare", life)])


def franko(cuts):
    """`cuts` is written as "1 23": one cut of part 1, and one of parts 2 and 3."""
    life = sb.Exponential(rate=1)
    structure = sb.CutSets([[sb.Component(f"x{digit}", life) for digit in cut] for cut in cuts.split()])
    return sb.SparePool(structure, [sb.Component("spare", life)])


# Weibull shape, k, n, the printed MTTF, and the MTTF by quadrature.
VAN_GEMUND = [
    (1, 2, 2, 1.0, 1),
    (1, 2, 3, 1.333, 1.33333333333),
    (1, 3, 3, 0.667, 0.666666666667),
    (1, 2, 5, 1.783, 1.78333333333),
    (1, 3, 5, 1.116, 1.11666666667),
    (1, 4, 5, 0.7, 0.7),
    (1, 5, 5, 0.4, 0.4),
    (1, 2, 10, 2.429, 2.42896825397),
    (1, 3, 10, 1.763, 1.7623015873),
    (1, 4, 10, 1.345, 1.34563492063),
    (1, 5, 10, 1.046, 1.04563492063),
    (1, 6, 10, 0.812, 0.812301587302),
    (1, 7, 10, 0.622, 0.621825396825),
    (1, 8, 10, 0.461, 0.461111111111),
    (1, 9, 10, 0.322, 0.322222222222),
    (1, 10, 10, 0.2, 0.2),
    (2, 2, 2, 1.044, 1.04442844776),
    (2, 2, 3, 1.22, 1.21997769533),
    (2, 3, 3, 0.819, 0.818661366357),
    (2, 2, 5, 1.413, 1.41275310277),
    (2, 3, 5, 1.077, 1.07670622064),
    (2, 4, 5, 0.835, 0.835446383843),
    (2, 5, 5, 0.616, 0.616517579628),
    (2, 2, 10, 1.642, 1.64181999765),
    (2, 3, 10, 1.355, 1.3547592199),
    (2, 4, 10, 1.169, 1.16932692804),
    (2, 5, 10, 1.023, 1.02351031196),
    (2, 6, 10, 0.897, 0.897281459795),
    (2, 7, 10, 0.781, 0.780992125751),
    (2, 8, 10, 0.668, 0.668323204114),
    (2, 9, 10, 0.553, 0.553404877118),
    (2, 10, 10, 0.428, 0.427749329672),
    (5, 2, 2, 1.036, 1.03554374166),
    (5, 2, 3, 1.093, 1.09332652889),
    (5, 3, 3, 0.923, 0.923309231752),
    (5, 2, 5, 1.154, 1.15443810267),
    (5, 3, 5, 1.028, 1.02779900657),
    (5, 4, 5, 0.926, 0.925675927424),
    (5, 5, 5, 0.817, 0.817130778437),
    (5, 2, 10, 1.223, 1.223093042),
    (5, 3, 10, 1.127, 1.12734881286),
    (5, 4, 10, 1.062, 1.06157367962),
    (5, 5, 10, 1.006, 1.00570978088),
    (5, 6, 10, 0.953, 0.953379592601),
    (5, 7, 10, 0.901, 0.900999640838),
    (5, 8, 10, 0.845, 0.845374506739),
    (5, 9, 10, 0.782, 0.782152838936),
    (5, 10, 10, 0.703, 0.702628446876),
]

# Table 1: the cuts, the printed MTTF with no spare and with one, and the exact MTTF with one.
FRANKO = [
    ("1 23", 0.6667, 1.2222, 11 / 9),
    ("2 3 14", 0.4167, 0.7917, 19 / 24),
    ("123 234 345", 1.3333, 2.0944, 377 / 180),
    ("1 23 24", 0.5833, 1.0625, 17 / 16),
    ("12 23 34", 0.8333, 1.3611, 49 / 36),
    ("12 13 14", 1.0833, 1.9167, 23 / 12),
    ("12 23 34 45", 0.7000, 1.1417, 137 / 120),
]

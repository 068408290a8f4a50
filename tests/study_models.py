"""Models as functions of their parameters, each beside its measure's exact value."""

import math

from scipy import integrate

import desim_rel as dr


def slope(exact, name, **point):
    """An exact function's derivative."""
    step = 1e-5 * point[name]
    above, below = (exact(**{**point, name: point[name] + sign * step}) for sign in (1, -1))
    return (above - below) / (2 * step)


def repairman(life=1000.0, shape=2.5, fix=20.0, units=3):
    unit = dr.Component(
        count=units, lifetime=dr.Weibull(shape=shape, mean=life), repair=dr.Exponential(mean=fix), crew="crew"
    )
    return dr.Model(crews={"crew": dr.Crew()}, components={"unit": unit}, fails_when="up(unit) < 1")


def repairman_unavailability(life=1000.0, shape=2.5, fix=20.0, units=3):
    """With exponential repair, the machine-repairman law holds for any lifetime."""
    weights = [math.perm(units, down) * (fix / life) ** down for down in range(units + 1)]
    return weights[-1] / sum(weights)


def repairman_mtbf(life=1000.0, shape=2.5, fix=20.0, units=3):
    return fix / repairman_unavailability(life, shape, fix, units)


def maintained_pair(scale=1000.0, shape=2.0, fix=10.0, age=700.0):
    """Two independent units with age replacement, which takes no time."""
    unit = dr.Component(
        count=2,
        lifetime=dr.Weibull(shape=shape, scale=scale),
        repair=dr.Lognormal(mean=fix, sigma=0.5),
        maintenance=[dr.AgeReplacement(age=age)],
    )
    return dr.Model(components={"unit": unit}, fails_when="up(unit) < 1")


def maintained_pair_unavailability(scale=1000.0, shape=2.0, fix=10.0, age=700.0):
    up = integrate.quad(lambda t: math.exp(-((t / scale) ** shape)), 0, age, epsabs=0, epsrel=1e-12)[0]
    down = -fix * math.expm1(-((age / scale) ** shape))
    return (down / (up + down)) ** 2


def cold_standby(scale=1000.0, shape=1.5, fix=40.0):
    unit = dr.Component(
        count=2, active=1, lifetime=dr.Weibull(shape=shape, scale=scale), repair=fix, crew="crew"
    )
    return dr.Model(crews={"crew": dr.Crew()}, components={"unit": unit}, fails_when="up(unit) < 1")


def cold_standby_unavailability(scale=1000.0, shape=1.5, fix=40.0):
    """Each switch-over starts afresh, and lasts the longer of a life and a repair."""
    down = integrate.quad(lambda t: -math.expm1(-((t / scale) ** shape)), 0, fix, epsabs=0, epsrel=1e-12)[0]
    return down / (down + scale * math.gamma(1 + 1 / shape))


def cold_standby_mttf(scale=1000.0, shape=1.5, fix=40.0):
    return scale * math.gamma(1 + 1 / shape) * (1 - 1 / math.expm1(-((fix / scale) ** shape)))


def renewed_in_blocks(scale=1000.0, shape=2.0, every=300.0):
    """Mended at once but no younger, so the ages follow the calendar and no renewal law describes them."""
    unit = dr.Component(
        lifetime=dr.Weibull(shape=shape, scale=scale),
        repair=0,
        restoration=0,
        maintenance=[dr.BlockReplacement(every=every)],
    )
    return dr.Model(components={"unit": unit}, fails_when="up(unit) < 1")


def renewed_in_blocks_frequency(scale=1000.0, shape=2.0, every=300.0):
    return (every / scale) ** shape / every


def unrepaired(scale=1000.0, shape=2.0, other=5000.0):
    return dr.Model(
        components={
            "worn": dr.Component(count=2, lifetime=dr.Weibull(shape=shape, scale=scale)),
            "plain": dr.Component(lifetime=dr.Exponential(mean=other)),
        },
        fails_when="up(worn, plain) < 1",
    )


def unrepaired_unreliability(scale=1000.0, shape=2.0, other=5000.0, time=100.0):
    return -(math.expm1(-((time / scale) ** shape)) ** 2) * math.expm1(-time / other)


def two_types(epsilon=1e-3, power=1, fix=1.0):
    """Table 1's system of Heidelberger, Nicola and Shahabuddin (1992), without propagation."""
    shared = {"repair": dr.Exponential(mean=fix), "crew": "crew"}
    return dr.Model(
        crews={"crew": dr.Crew(preemption="resume")},
        components={
            "one": dr.Component(count=3, lifetime=dr.Exponential(rate=epsilon), priority=1, **shared),
            "two": dr.Component(count=2, lifetime=dr.Exponential(rate=epsilon**power), **shared),
        },
        fails_when="up(one) < 1 or up(two) < 1",
    )


def assert_near(estimate, exact, precision):
    """Within four standard errors, which are themselves within `precision` of the value."""
    assert abs(estimate.value - exact) <= 4 * estimate.std_error + 1e-9 * abs(exact), (estimate, exact)
    assert estimate.std_error <= precision * abs(exact), (estimate, exact)

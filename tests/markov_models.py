"""Models that several of the Markov tests use."""

import numpy as np

import desim_rel as dr
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.measure import Measure


def exact(model, name, time=None, level=None, method=None):
    times = () if time is None else tuple(np.atleast_1d(time).astype(float).tolist())
    request = Request(model=model, measure=Measure(name, times, level), seed=None)
    values = (method or dr.Exact()).prepare(request).values
    return values if isinstance(time, tuple) else values[0]


def machines(units, down, rate, **crew):
    """Identical units and one crew, which repairs at rate 1."""
    unit = dr.Component(
        count=units, lifetime=dr.Exponential(rate=rate), repair=dr.Exponential(rate=1), crew="team"
    )
    return dr.Model(
        components={"unit": unit}, crews={"team": dr.Crew(**crew)}, fails_when=f"down(unit) >= {down}"
    )


def two_types(eps, power=1, spread=0.0):
    """The first model of Heidelberger, Nicola and Shahabuddin (1992)."""
    shared = {"repair": dr.Exponential(rate=1), "crew": "team"}
    return dr.Model(
        components={
            "one": dr.Component(count=3, lifetime=dr.Exponential(rate=eps), priority=2, **shared),
            "two": dr.Component(
                count=2,
                lifetime=dr.Exponential(rate=eps**power),
                priority=1,
                propagates=[dr.Propagation(to="one", count=2, probability=spread)],
                **shared,
            ),
        },
        crews={"team": dr.Crew(preemption="resume")},
        fails_when="up(one) == 0 or up(two) == 0",
    )

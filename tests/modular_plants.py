"""Random models that come apart, with profiles, copies, modes, speeds and defects. They fail often."""

import attrs
import numpy as np
from modular_models import _life, _work

import desim_rel as dr

QUESTIONS = [
    ("unavailability", None),
    ("failure_frequency", None),
    ("cost_rate", None),
    ("reward", None),
    ("point_unavailability", 36.0),
    ("interval_unavailability", 50.0),
    ("failures", 48.0),
    ("present_cost", 60.0),
    ("present_cost", None),
    ("unreliability", 31.0),
    ("reward", 30.0),
    ("cost_rate", 41.0),
    ("mttf", None),
]


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _unit(rng, repaired, long_run):
    """With the modes x and y."""
    hidden, exponential = rng.random() < 0.3, rng.random() < 0.4
    life = dr.Exponential(mean=40) if exponential else _life(rng)
    repair = None if not repaired else dr.Exponential(mean=4) if exponential else _work(rng, 4)
    own = {"repair": None if not repaired or rng.random() < 0.5 else _work(rng, 8), "failure_cost": 4}
    fields = {"lifetime": life, "repair": repair, "hidden": hidden, "failure_cost": 10, "maintenance": []}
    fields["modes"] = [dr.Mode(name="x", probability=0.6), dr.Mode(name="y", probability=0.4, **own)]
    tests = {
        "every": _pick(rng, 6, 12),
        "detection": _pick(rng, 1, 0.6),
        "stagger": rng.random() < 0.3,
        "cost": 1,
    }
    kind = _pick(rng, "plain", "plain", "competing", "defects", "speed", "seasons", "ageless", "aged")
    if kind == "competing":
        modes = [dr.Mode(name="x", lifetime=life), dr.Mode(name="y", lifetime=dr.Exponential(mean=70), **own)]
        fields |= {"lifetime": None, "modes": modes}
    elif kind == "defects":
        fields["pf_interval"] = _pick(rng, 5, 15, dr.Weibull(shape=2, mean=8), dr.Exponential(mean=8))
        tests |= {"renewal_cost": 6, "renewal_duration": _pick(rng, 0, 0, 2, dr.Exponential(mean=2))}
    elif kind == "seasons":
        fields |= _pick(rng, {"ageing_speed": "0.5 + load"}, {"needs": "phase == 0", "dormant_factor": 0.2})
    elif kind == "ageless":
        fields |= {"lifetime": None, "initially_down": 0.4}
    elif kind == "aged":
        fields["maintenance"].append(dr.AgeReplacement(age=20, cost=3, duration=_work(rng, 2)))
    if kind == "speed" or (kind in ("aged", "defects") and rng.random() < 0.3):
        fields["ageing_speed"] = _pick(rng, "0.6", "2.5")
    if hidden or (kind == "defects" and rng.random() < 0.8):
        fields["maintenance"].append(dr.Inspection(**tests))
    if hidden and rng.random() < 0.5:
        fields["maintenance"].append(dr.Inspection(every=4, reveals=["x"], cost=0.5))
    if rng.random() < 0.25:
        fields["initially_down"] = 0.3
    if not long_run and rng.random() < 0.2:
        fields["initial_age"] = 5
    return dr.Component(count=int(rng.integers(1, 4)), **fields)


def _tied(rng, repaired):
    """A subsystem whose units bear on each other."""
    unit = {"count": 2, "lifetime": dr.Exponential(mean=30), "failure_cost": 2}
    unit["repair"] = dr.Exponential(mean=5) if repaired else None
    unit["modes"] = [dr.Mode(name="x", probability=0.5), dr.Mode(name="y", probability=0.5)]
    changes, crew = _pick(
        rng,
        ({"ageing_speed": "1 + 2 * down(u)"}, {}),
        ({"ageing_speed": "1 + 2 * down(u)", "lifetime": dr.Weibull(shape=2, mean=30)}, {}),
        ({"propagates": [dr.Propagation(to="u", probability=0.3, mode="y")]}, {}),
        ({"pf_interval": dr.Exponential(mean=6)}, {}),
        ({"initially_down": 0.3}, {}),
        ({}, {"available_when": "down(u.y) == 0 or down(u) == 2"}),
        ({}, {"charter": 9, "hourly_cost": 1}),
    )
    conditions = ["down(u) == 2", "down(u) >= 1", "down(u.y) >= 1"]
    conditions += ["down(u) + worn(u) == 2"] * 2 * ("pf_interval" in changes)
    return dr.Subsystem(
        count=_pick(rng, 1, 1, 2),
        components={"u": dr.Component(**unit | changes, crew="own")},
        crews={"own": dr.Crew(**crew)},
        fails_when=_pick(rng, *conditions),
    )


def _copies(rng, repaired, long_run):
    unit = attrs.evolve(_unit(rng, repaired, long_run), count=2)
    condition = _pick(rng, "up(u) == 0", "down(u) >= 1", "down(u.x) >= 1", "down(u) > phase")
    inner = dr.Subsystem(count=_pick(rng, 2, 3, 33), components={"u": unit}, fails_when=condition)
    if inner.count < 9 and rng.random() < 0.3:
        return dr.Subsystem(count=2, subsystems={"inner": inner}, works_when="up(inner) >= 2")
    return inner


def plant(seed):
    """A model, a measure and its time."""
    rng, (measure, time) = np.random.default_rng(seed), QUESTIONS[seed % len(QUESTIONS)]
    long_run, first = (
        time is None and measure not in ("present_cost", "mttf"),
        measure in ("unreliability", "mttf"),
    )
    repaired = long_run or rng.random() < (0.3 if first else 0.8)
    parts = {"components": {name: _unit(rng, repaired, long_run) for name in "ab"}}
    if (kind := rng.random()) < 0.55:
        del parts["components"]["b"]
        parts["subsystems"] = {"b": _tied(rng, repaired) if kind < 0.25 else _copies(rng, repaired, long_run)}
    many = 12 * ("subsystems" in parts and parts["subsystems"]["b"].count > 9)
    structure = _pick(
        rng,
        f"down(a) + down(b) >= {2 + many // 3}",
        "down(a.x) >= 1 and down(b) >= 1",
        "down(a) >= 1 or down(b) >= 1",
        "down(a.y) >= 1 or down(a) >= 2 or up(b) == 0",
        f"lost + 2 * load > {6 + many}",
        "(phase == 0 and down(a) >= 1) or (phase == 1 and down(b) >= 1)",
        "lost + load > 5 or (phase == 1 and up(a) == 0)",
        "not connected(s, t)",
    )
    model = dr.Model(
        **parts,
        profiles={
            "load": dr.Profile(step=3, values=[0, 1, 2.5, 1]),
            "phase": dr.Profile(step=_pick(rng, 6, 8), values=[0, 1, 1]),
        },
        define={"lost": "2 * down(a) + 3 * down(b)"},
        links=[
            ("s", "m", "up(a) >= 1"),
            ("m", "t", "down(b) == 0"),
            ("s", "t", "phase == 1 and down(a) == 0"),
        ],
        fails_when=structure,
        reward=_pick(
            rng, "max(0, lost - load)", "load * up(b) + down(a.x) * down(b)", "min(lost, 4) + up(b)"
        ),
        downtime_cost=_pick(rng, 0, 4),
        outage_cost=_pick(rng, 0, 20),
        discount_rate=0.06,
    )
    return model, measure, time

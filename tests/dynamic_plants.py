"""Random plants whose rare failure hinges on an order, a shared spare, a trigger or a group's inspection."""

from random_plants import DELAYS, MECHANISMS, random_plant

import desim_rel as dr


def _single(draft, name, **keys):
    draft.components[name] = {**draft.unit(1), **keys}
    return f"down({name}) >= 1"


def _some_vital_down(draft):
    return f"down({', '.join(draft.vital)}) >= {draft.rng.randint(1, 2)}"


def _further_route(draft, condition):
    """It takes the place of the plain one, or stands beside it."""
    draft.fails_when = draft.rng.choice([condition, f"({condition}) or ({draft.fails_when})"])


def priority_and(draft):
    conditions = [_single(draft, "switch"), _some_vital_down(draft)]
    conditions += [_single(draft, "alarm")] * draft.rng.randint(0, 1)
    draft.rng.shuffle(conditions)
    _further_route(draft, f"priority_and({', '.join(conditions)})")


def priority_or(draft):
    trip = _single(draft, "trip", repair=draft.law(draft.between(1, 300)))
    draft.fails_when = f"priority_or({draft.fails_when}, {trip})"


def latch(draft):
    held = f"latched({_some_vital_down(draft)} and {_single(draft, 'relay')}, down(relay) == 0)"
    _further_route(draft, f"{held} and {_single(draft, 'guard')}")


def shared_spare(draft):
    back = draft.rng.choice(["earliest", "primary"])
    spares = ["spare", "reserve"][: draft.rng.randint(1, 2)]
    for name in ("left", "right", *spares):
        _single(draft, name, dormant_factor=draft.rng.choice([0, 0, 0.3]))
    draft.further["positions"] = {
        f"{side}_bay": dr.Position(filled_by=[side, *spares], switch_back=back) for side in ("left", "right")
    }
    conditions = ["down(left_bay) >= 1", "down(left_bay, right_bay) >= 2"]
    _further_route(draft, draft.rng.choice([*conditions, f"{conditions[0]} and {_some_vital_down(draft)}"]))


def trigger(draft):
    cooler = _single(draft, "cooler")
    when = f"{cooler} and {draft.rng.choice([_some_vital_down(draft), _single(draft, 'duct')])}"
    chance = draft.rng.choice([1, draft.between(1e-5, 0.3)])
    hit = dr.Propagation(to=draft.rng.choice(draft.vital), count=draft.rng.randint(1, 3), probability=chance)
    draft.shocks["overheating"] = dr.Shock(when=when, hits=[hit])


def sequence(draft):
    _single(draft, "seal")
    _further_route(
        draft, f"{_single(draft, 'bearing', ageing_speed='down(seal)')} and {_some_vital_down(draft)}"
    )


def group_inspection(draft):
    name = draft.rng.choice(draft.vital)
    wears = {"pf_interval": draft.law(draft.between(300, 1e5), erlang=0.5)}
    draft.components[name].update(draft.rng.choice([{"hidden": True}, wears, {"hidden": True, **wears}]))
    interval = draft.law(draft.between(20, 700), erlang=0.5)
    draft.further["inspections"] = {"patrol": dr.GroupInspection(covers=[name], interval=interval)}


def common_cause(draft):
    name = next(name for name in draft.vital if draft.components[name]["count"] > 1)
    small = draft.between(1e-7, 0.05)
    factors = draft.rng.choice([{"beta": small}, {"mgl": [small]}, {"alpha": [1 - small, small]}])
    draft.further["common_causes"] = {"batch": dr.CommonCause(members=[name], **factors)}


# In the order in which they are applied.
DYNAMIC = (priority_or, priority_and, latch, shared_spare, trigger, sequence, group_inspection, common_cause)


def _choice(rng):
    own = sorted(rng.sample(DYNAMIC, rng.randint(1, 2)), key=DYNAMIC.index)
    others = sorted(rng.sample(MECHANISMS, rng.randint(0, 2)), key=MECHANISMS.index)
    return [*rng.sample(DELAYS, rng.randint(0, 1)), *own, *others]


def dynamic_plant(seed):
    return random_plant(seed, _choice)

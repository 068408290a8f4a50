"""Times that need care: time 0, and one at which a profile steps."""

from __future__ import annotations

from typing import Any

import attrs

from desim_rel.errors import OptionError, UnsupportedError
from desim_rel.model import Model, Profile
from desim_rel.model.support import Consumer, unsupported
from desim_rel.sampling.measure import OF_A_MISSION, OF_REWARD, Measure

# The measures that count the system's failures up to a time.
_COUNTING = ("unreliability", "failures")
SHORTER = 1e-12  # as a share of the time


def _steps_at(profile: Profile, time: float) -> bool:
    steps, values = round(min(time / profile.step, 1e18)), profile.values
    changes = values[steps % len(values)] != values[(steps - 1) % len(values)]
    return changes and abs(steps * profile.step - time) < SHORTER / 2 * time


def before_steps(measure: Measure, model: Any) -> Measure:
    """A mission that ends as a profile steps is over before the next phase, or the first again, begins."""
    if measure.name not in _COUNTING or not isinstance(model, Model) or not model.profiles:
        return measure
    times: list[float] = []
    for time in measure.times:
        shortened = time * (1 - SHORTER * any(_steps_at(each, time) for each in model.profiles.values()))
        times.append(max([shortened, *times[-1:]]))
    return attrs.evolve(measure, times=tuple(times))


def require_known_start(model: Any, measure: str, asked: str) -> None:
    """For time 0, which is answered from the model alone. Raises OptionError or UnsupportedError."""
    if measure not in (*OF_A_MISSION, *_COUNTING) or measure in OF_REWARD or not isinstance(model, Model):
        raise OptionError(f"{asked} needs a time above 0")
    try:
        flat = model.expanded
    except UnsupportedError:
        raise UnsupportedError("time 0 is not answered for so many copies; ask for a later time") from None
    # Policies act only once the run has begun.
    uses = [str(use) for use in unsupported(flat, Consumer.DEGENERATE) if use.field != "Model.policies"]
    uses += [
        f"components.{name}.initially_down" for name, own in flat.components.items() if own.initially_down
    ]
    if uses:
        raise UnsupportedError(
            f"the state at time 0 is not known of a model that sets {uses[0]}; ask for a later time, which "
            "may be very short"
        )

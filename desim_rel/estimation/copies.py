"""A model with subsystems, answered without writing out the copies that share nothing."""

from __future__ import annotations

import attrs

from desim_rel.analysis.budget import obeying
from desim_rel.errors import UnsupportedError
from desim_rel.estimation.choice import FEW_SIMULATIONS, TAKING_APART_SHARE, Auto, picked
from desim_rel.estimation.modular import Attempt, Modular, full_budget, quick_budget
from desim_rel.estimation.time_limit import CUT_SHORT
from desim_rel.model.expansion import Copies, with_copies_as_units
from desim_rel.modular.part_laws import NotModularError
from desim_rel.sampling.experiment import Answer, Experiment, Method, Request
from desim_rel.sampling.stop import LEAST_SECONDS, Stop

# Up to so many units, a simulation of the whole is as good as one of a copy.
FEW_UNITS = 100


def by_copies(method: Method, request: Request) -> Experiment | Answer | None:
    """The reply of `auto` or `modular` from the law of one copy; None to go on with `model.expanded`.

    Raises UnsupportedError, with the reason, if that fails and the copies are too many to write out.
    """
    if not (isinstance(method, Auto | Modular) and request.model.subsystems):
        return None
    model = request.model
    compact = with_copies_as_units(model)
    if not any(isinstance(component, Copies) for component in compact.components.values()):
        return None
    own = attrs.evolve(request, model=compact)
    if isinstance(method, Auto) and (reply := _if_quick(own, model.units)):
        return picked(reply, "the model has copies that share nothing")
    if isinstance(method, Auto) and _can_expand(request):
        return None
    try:
        return _reply(own, None)
    except NotModularError as error:
        if _can_expand(request):
            return None
        raise UnsupportedError(
            "the subsystems have too many copies to write out, so only the method 'modular' could serve, "
            f"and it cannot because {error.args[0]}"
        ) from None


def _reply(request: Request, attempt: Attempt | None) -> Experiment | Answer:
    with obeying(request.stop):
        reply = (attempt or Attempt(request, full_budget(request.model))).reply(Auto().without_modular)
    if request.stop and isinstance(reply, Experiment):
        return attrs.evolve(reply, warnings=(*reply.warnings, CUT_SHORT))
    return reply


def _can_expand(request: Request) -> bool:
    try:
        return bool(request.model.expanded)
    except UnsupportedError:
        return False


def _if_quick(request: Request, units: int) -> Experiment | Answer | None:
    """Within the share of the work and of the time that `auto` gives to taking a model apart."""
    if request.engine != "auto" or request.wants_samples:
        return None
    seconds = max(LEAST_SECONDS, TAKING_APART_SHARE * request.stop.seconds_left)
    try:
        with Stop().after(seconds) as stop, obeying(stop):
            attempt = Attempt(request, quick_budget())
            if not attempt.system.needs:
                return attempt.answer()
        if len(attempt.system.needs) > FEW_SIMULATIONS or units <= FEW_UNITS:
            return None
        return _reply(request, attempt)
    except UnsupportedError:
        return None

"""Shares a run's time between its set-up and its samples, so that an estimate comes back within it."""

from __future__ import annotations

from contextlib import AbstractContextManager

import attrs

from desim_rel.analysis.budget import OutOfTimeError, obeying
from desim_rel.errors import UnsupportedError
from desim_rel.estimation.choice import Auto
from desim_rel.estimation.engines import choose_engine
from desim_rel.estimation.methods import Crude
from desim_rel.model import Model
from desim_rel.sampling.experiment import Answer, Experiment, Method, Request
from desim_rel.sampling.stop import LEAST_SECONDS, Stop

SET_UP_SHARE = 0.7
SECOND_SET_UP = 0.2  # of the time that the first took
CUT_SHORT = (
    "The time limit cut the set-up short, so the method may be poorly tuned and the interval too narrow. "
    "Allow more time."
)


def setting_up(seconds: float) -> AbstractContextManager[Stop]:
    """The Stop for the set-up of a run that may take this long."""
    return Stop().after(max(seconds, LEAST_SECONDS), sooner=max(SET_UP_SHARE * seconds, LEAST_SECONDS))


def prepare_in_time(method: Method, request: Request) -> Experiment | Answer:
    """The method's reply or, if the request's Stop leaves it with nothing, that of a simulation method."""
    try:
        return _prepare(method, request)
    except UnsupportedError as error:
        if not (_is_for_time(error) and isinstance(request.model, Model)):
            raise
    with Stop().after(max(LEAST_SECONDS, SECOND_SET_UP * request.stop.seconds_used)) as stop:
        # With an engine named, auto tries nothing but simulation.
        request = attrs.evolve(request, engine=choose_engine(request).name, stop=stop)
        try:
            reply = _prepare(Auto(), request)
        except OutOfTimeError:
            reply = _prepare(Crude(), request)
    warning = f"The method {method.name} ran out of time, so {reply.method} took its place."
    return attrs.evolve(reply, warnings=(*reply.warnings, warning))


def _is_for_time(error: BaseException | None) -> bool:
    """A method may have put the error in its own words."""
    return error is not None and (isinstance(error, OutOfTimeError) or _is_for_time(error.__context__))


def _prepare(method: Method, request: Request) -> Experiment | Answer:
    with obeying(request.stop):
        reply = method.prepare(request)
    if request.stop and isinstance(reply, Experiment) and reply.method != Crude.name:
        return attrs.evolve(reply, warnings=(*reply.warnings, CUT_SHORT))
    return reply

"""Which measures a method serves. A method lists them as `serves`, or else it is asked for the usual ones."""

from __future__ import annotations

from typing import Any

from desim_rel import markov
from desim_rel.errors import UnsupportedError
from desim_rel.markov.rules.support import require_markov
from desim_rel.model import Model
from desim_rel.sampling.measure import BASE_MEASURES, QUANTILE

# The others need more of a path than a sum or a first passage.
USUAL = tuple(name for name in BASE_MEASURES if name not in ("reward_below", QUANTILE))


def serves(method: Any, measure: str) -> bool:
    """Whether the method, or its class, may be asked for this one of the BASE_MEASURES."""
    return measure in getattr(method, "serves", USUAL)


def _either(methods: list[type[Any]], measure: str) -> str:
    names = [repr(method.name) for method in methods if serves(method, measure)]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def require_served(method: Any, measure: str, asked: str, model: object) -> None:
    """Raises UnsupportedError, which names the measure that was `asked` for and the methods that serve it."""
    from desim_rel.estimation.methods import Crude, Guided

    if serves(method, measure):
        return
    is_markov = method.name in markov.METHODS
    if is_markov and isinstance(model, Model):  # a model that is no chain is the greater obstacle
        require_markov(model, method.name, with_phases=True)
    on_chain = _either([markov.BalancedFailureBiasing, markov.Conditioning, markov.Exact], measure)
    general = f"use method {_either([Guided, Crude], measure)}"
    if is_markov and on_chain:
        scattered = isinstance(model, markov.Chain) and not model.starts_at_home
        remedy = f"use method {repr(markov.Exact.name) if scattered else on_chain}"
    elif isinstance(model, Model):
        remedy = general + f", or {on_chain} if all laws are exponential" * bool(on_chain)
    else:
        remedy = "that needs a Model" if is_markov else f"use method {Crude.name!r}"
    name = getattr(method, "method", method).name  # as applied to a SimPyModel, it holds the one named
    raise UnsupportedError(f"method {name!r} does not estimate {asked}; {remedy}")

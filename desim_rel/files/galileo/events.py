"""Basic events as components: how each fails by itself."""

from __future__ import annotations

from typing import Any

from desim_rel.distributions import Lognormal, Weibull
from desim_rel.errors import ModelError
from desim_rel.files.galileo.dialects import DFTCALC, STORM
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.tree import BasicEvent, fault
from desim_rel.files.galileo.values import stages
from desim_rel.files.wording import spelt

_PAIRS = (("rate", "shape"), ("mean", "stddev"))


def _check_one_law(event: BasicEvent, dialect: str) -> None:
    given = event.numbers
    for first, second in _PAIRS:
        if (first in given) != (second in given):
            raise ModelError(f"{first} and {second} go together")
    if "phases" in given and "lambda" not in given:
        raise ModelError("phases needs lambda, the rate of each")
    laws = [key for key in ("lambda", "rate", "mean") if key in given]
    laws += ["EXT_failPDF"] * ("ext_failpdf" in event.laws)
    laws += ["prob"] * ("prob" in given and (dialect == STORM or not laws))
    if len(laws) > 1:
        raise ModelError(f"{laws[0]} and {laws[1]} each give a failure law; keep one")
    if not laws:
        raise ModelError("no failure law is given, such as lambda=0.5")


def _of_dftcalc(draft: Draft, event: BasicEvent) -> dict[str, Any]:
    given = event.numbers
    chance, restored, phases = given.get("prob", 1.0), given.get("res", 0.0), given.get("phases", 1)
    if restored and phases > 1:
        raise ModelError("res together with phases is not supported")
    rate = given.get("lambda", 1.0) * (1 - restored)
    if not (rate and chance):
        return {}
    if "lambda" not in given:
        draft.notice(
            event, "DFTCalc gives prob without lambda the rate 1, so only the long run has a meaning"
        )
    keys: dict[str, Any] = {"lifetime": stages(phases, rate)}
    if chance < 1:
        flaw = draft.fresh(event, "can_fail")
        draft.components[flaw] = {"initially_down": chance}
        keys["ageing_speed"] = f"down({spelt(flaw)})"
    return keys


def _keys(draft: Draft, event: BasicEvent) -> dict[str, Any]:
    given = event.numbers
    if draft.dialect == DFTCALC:
        return _of_dftcalc(draft, event)
    if given.get("res"):
        draft.notice(event, "res has no effect in Storm's dialect")
    if given.get("prob"):
        return {"initially_down": given["prob"]}
    if given.get("lambda"):
        return {"lifetime": stages(given.get("phases", 1), given["lambda"])}
    if "rate" in given:
        return {"lifetime": Weibull(shape=given["shape"], scale=given["rate"])}
    if "mean" in given:
        return {"lifetime": Lognormal(mu=given["mean"], sigma=given["stddev"])}
    return {"lifetime": event.laws["ext_failpdf"]} if "ext_failpdf" in event.laws else {}


def notice_phases(draft: Draft, event: BasicEvent) -> None:
    """For one that is dormant or a dependant."""
    if draft.dialect == STORM and event.numbers.get("phases", 1) > 1:
        text = (
            "dormancy and triggers act on all the phases here, and only on the last in Storm's own analysis"
        )
        draft.notice(event, text)


def add_events(draft: Draft) -> None:
    """Each becomes a component. One with no keys never fails by itself."""
    for name, event in draft.tree.events.items():
        try:
            _check_one_law(event, draft.dialect)
            draft.components[name] = _keys(draft, event)
        except ModelError as error:
            raise fault(event, error.cause) from None

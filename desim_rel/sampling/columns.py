"""Experiments made from others: read from some columns of wider rows, or cut down to some outputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs

from desim_rel.sampling.experiment import Experiment

# The fields of an Experiment whose first argument holds columns on its last axis.
_READERS = ("readout", "interval", "no_hit_interval", "unseen_error", "review", "crude_samples")


def on_columns(experiment: Experiment, columns: Any, **changes: Any) -> Experiment:
    """The experiment as read from wider rows, in which `columns`, a slice or an index array, are its own."""

    def on_own(reader: Callable[..., Any] | None) -> Any:
        return reader and (lambda sums, *more: reader(sums[..., columns], *more))

    readers = {name: on_own(getattr(experiment, name)) for name in _READERS}
    return attrs.evolve(experiment, **{**readers, **changes})


def with_outputs(experiment: Experiment, outputs: slice, **changes: Any) -> Experiment:
    """The experiment with only these of its outputs, and no breakdown."""
    kept = range(len(experiment.watched))[outputs]
    unseen, interval = experiment.unseen_error, experiment.interval
    fields: dict[str, Any] = {
        "readout": lambda sums: experiment.readout(sums)[..., kept.start : kept.stop : kept.step],
        "watched": experiment.watched[outputs],
        "unseen_error": unseen and (lambda sums: unseen(sums)[outputs]),
        "interval": interval and (lambda rows, output, quantile: interval(rows, kept[output], quantile)),
        "parts": (),
    }
    return attrs.evolve(experiment, **{**fields, **changes})

"""Decides whether a checkpoint's batches go on, or close as a stage because the sampler is now another."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from desim_rel.estimation import format_1
from desim_rel.estimation.batches import Batches
from desim_rel.estimation.checkpoints import Progress
from desim_rel.estimation.diagnostics import without_estimate
from desim_rel.estimation.fingerprints import Signature
from desim_rel.estimation.stages import Stage
from desim_rel.estimation.workers import chunk_seed
from desim_rel.sampling.experiment import UNLIMITED, Experiment
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.stop import Stop

REPLAY_SHARE = 0.25  # of the time that is left


def resumed(
    saved: Progress, experiment: Experiment, model: Any, measure: Measure, seed: int, stop: Stop
) -> Progress:
    """The progress from which this experiment goes on."""
    sampler, latest = Signature.of(experiment), saved.latest
    if not saved.batches.rows:
        return attrs.evolve(saved, sampler=sampler)
    if latest is None:
        if _replays(saved.batches, experiment, seed, stop):
            return attrs.evolve(saved, sampler=sampler)
        latest = format_1.stage_of(saved, model, measure) if saved.history else _unread(saved, measure)
    elif latest.sampler == sampler and _reads_alike(saved.batches, experiment, latest):
        return saved
    return Progress(
        history=saved.history, seconds=saved.seconds, sampler=sampler, earlier=(*saved.earlier, latest)
    )


def _unread(saved: Progress, measure: Measure) -> Stage:
    """Ctrl-C can leave one chunk without a history. Only its seed must not be used again."""
    findings = (without_estimate(measure),) * measure.outputs
    return Stage(
        sampler=None, confidence=None, chunks=saved.batches.chunks, samples=0, events=0, findings=findings
    )


def _reads_alike(batches: Batches, experiment: Experiment, stage: Stage) -> bool:
    """A later release might give the columns of the same sampler another meaning."""
    known = np.array([found.estimate.value for found in stage.findings])
    try:
        with np.errstate(all="ignore"):
            values = experiment.readout(np.sum(batches.rows, axis=0))[: len(known)]
    except (IndexError, ValueError):
        return False
    at_limit = (known == 0) | (known == 1)  # to which a value may have been clipped
    return len(values) == len(known) and bool((np.isclose(values, known, 1e-9, 0, True) | at_limit).all())


def _replays(batches: Batches, experiment: Experiment, seed: int, stop: Stop) -> bool:
    """Whether this sampler gives the stored first rows again, and so is the one that wrote them."""
    count = max(1, batches.first_chunks.count(0))
    again = Batches(per_row=batches.per_row)
    with Stop().after(REPLAY_SHARE * stop.seconds_left) as own:
        while len(again.rows) - bool(again.in_last_row) < count:
            tally = experiment.sampler.run(chunk_seed(seed, again.chunks), UNLIMITED, own)
            if not tally.complete or tally.rows.shape[1:] != batches.rows[0].shape or not len(tally.rows):
                return False
            again = again.plus(tally)
    stored = np.array(batches.rows[:count])
    # Rows in which nothing happened would be the same under any sampler.
    return bool(stored[:, 1:].any()) and np.allclose(again.rows[:count], stored, rtol=1e-9, atol=0)

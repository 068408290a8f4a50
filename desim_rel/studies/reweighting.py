"""Turns an experiment on one model into an experiment on several, which differ in their laws alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.estimation.warm_up import WarmUp
from desim_rel.jit.laws import LawRow
from desim_rel.jit.structs import Memory, address
from desim_rel.kernel import layout
from desim_rel.kernel.run import Column, Run
from desim_rel.kernel.sampler import CompiledSampler
from desim_rel.model import Model
from desim_rel.sampling.columns import on_columns
from desim_rel.sampling.experiment import Experiment
from desim_rel.sampling.records import MARKED
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.tally import LARGEST_KEPT, Spread, Tally
from desim_rel.sampling.task import LongRun, Task
from desim_rel.studies import replay
from desim_rel.studies.logs import logging_parts, sized_for_log, with_parts
from desim_rel.studies.reweightability import laws_of, memory_of

# Irrational, so that the marks keep step with no calendar.
MARKS_PER_LIFE = 1 + math.sqrt(5)
_DEEPEST = 1000  # forks on one path; the kernel stops splitting well before


def _law_table(memory: Memory, law: Law) -> Any:
    row = {"kind": law.kind, "numbers": memory.filled(float, law.numbers), "mean": law.mean}
    return memory.filled(LawRow, [row])


@attrs.frozen(eq=False)
class _Reweighted:
    """Rows hold the task's columns once for each variant, the task's own model first."""

    task: Task
    slots: tuple[tuple[Law, ...], ...]  # the variants' laws, for each place where they differ
    slot_of: tuple[int, ...]
    variants: int
    spacing: float
    one_row: bool

    def _model_tables(self, memory: Memory) -> dict[str, Any]:
        slots = []
        for own, *others in self.slots:
            changes = [
                {"variant": variant, "law": _law_table(memory, law)}
                for variant, law in enumerate(others, 1)
                if law != own
            ]
            table = memory.filled(replay.Change, changes)
            slots.append(
                {"law": _law_table(memory, own), "changes": table, "change_count": len(changes), "start": -1}
            )
        sources = self.task.model.sources.values()
        counts = [source.count for source in sources]
        clocks = np.array([len(source.lifetimes) for source in sources])
        widths = clocks + [len(source.jobs) for source in sources]
        places = memory.table(replay.Place, sum(counts))
        places["first_clock"] = np.repeat(np.cumsum(widths) - widths, counts)
        clocks = np.repeat(clocks, counts)
        places["first_job"] = places["first_clock"] + clocks
        places["work_spell"] = np.cumsum(clocks + 1) - 1
        places["first_spell"] = places["work_spell"] - clocks
        spells = int(places["work_spell"][-1]) + 1
        return {
            "slots": memory.filled(replay.Slot, slots),
            "slot_of": memory.filled(int, self.slot_of),
            "places": places,
            "reached": np.full(spells, math.nan),
            "running": memory.table(float, spells * self.variants),
        }

    def run(self, seed: np.random.SeedSequence, limit: int, stop: Stop) -> Tally:
        course, variants, scores = self.task.course, self.variants, len(self.task.times)
        tally, records, starts = CompiledSampler(self.task).log(seed, limit, stop, self.spacing)
        memory, batches, count = Memory(), len(tally.rows), variants * scores
        largest = memory.table(float, count * LARGEST_KEPT)
        columns = memory.table(Column, count)
        columns["largest"] = [address(largest, k * LARGEST_KEPT) for k in range(count)]
        gatherer = {"plant": memory.table(layout.PlantTables, 1), "columns": columns, "column_count": count}
        marks = int((records["happening"] == MARKED).sum()) if isinstance(course, LongRun) else 0
        sums, exposures = np.zeros((batches, variants, scores)), np.zeros((batches, variants))
        fields = {
            **self._model_tables(memory),
            **{name: memory.table(int, len(records)) for name in ("heirs", "on_trunk")},
            **{name: memory.table(float, variants) for name in ("total", "ended")},
            "records": records,
            "record_count": starts[-1],
            "batch_starts": memory.filled(int, starts),
            "batch_count": batches,
            "variants": variants,
            "scores": scores,
            "run": memory.filled(Run, [gatherer]),
            "sums": sums,
            "forks": memory.table(int, _DEEPEST),
            "saved": memory.table(float, _DEEPEST * variants),
            "spacing": self.spacing,
            "window": math.ceil(course.warm_up / self.spacing) if isinstance(course, LongRun) else 0,
            "ended_by": memory.table(float, (marks + 1) * variants),
            "exposures": exposures,
        }
        replay.replay_log(address(memory.filled(replay.Replay, [fields])))
        exposure = tally.rows[:, :1]
        if self.one_row and batches:
            sums, exposures, exposure = (
                each.sum(axis=0, keepdims=True) for each in (sums, exposures, exposure)
            )
        # In the long run, time counts for a variant as much as its ratios along the trunk say.
        counted = np.divide(exposures, exposures[:, :1], np.ones_like(exposures), where=exposures[:, :1] > 0)
        rows = np.concatenate([(exposure * counted)[..., None], sums], axis=-1)
        spread = Spread(
            **{name: columns[name].copy() for name in ("hits", "total", "squares")},
            plain_squares=np.tile(tally.spread.plain_squares, variants),
            largest=-np.sort(-largest.reshape(-1, LARGEST_KEPT)),
        )
        return attrs.evolve(tally, rows=rows.reshape(len(rows), variants * (1 + scores)), spread=spread)


def _sampler(task: Task, models: Sequence[Model], one_row: bool, seed: int, stop: Stop) -> _Reweighted:
    spacing = math.inf
    if isinstance(course := task.course, LongRun):
        warm_up = max(course.warm_up, *map(memory_of, models))
        task = attrs.evolve(task, course=attrs.evolve(course, warm_up=warm_up))
        life = 2 * task.model.units / WarmUp(task.model).event_rate
        spacing = min(life, 2 * course.batch) / MARKS_PER_LIFE
    task = sized_for_log(task, seed, stop, spacing)
    numbers: dict[tuple[Law, ...], int] = {}
    slot_of = [
        numbers.setdefault(laws, len(numbers)) if len(set(laws)) > 1 else layout.NONE
        for laws in zip(*map(laws_of, models), strict=True)
    ]
    return _Reweighted(task, tuple(numbers), tuple(slot_of), len(models), spacing, one_row)


def _blocks(widths: Sequence[int], variants: int) -> Any:
    """For each variant, where its entries stand, if each part has a block of its width for every variant."""
    starts = variants * (np.cumsum(widths) - widths)
    blocks = [start + np.arange(variants * width) for start, width in zip(starts, widths, strict=True)]
    return np.hstack([block.reshape(variants, -1) for block in blocks])


def has_long_run(experiment: Experiment) -> bool:
    """If so, reweighting gives one row a chunk, since windows tie a chunk's batches together."""
    return any(isinstance(part.task.course, LongRun) for part in logging_parts(experiment))


def reweighted(experiment: Experiment, models: Sequence[Model], seed: int, stop: Stop) -> Experiment:
    """The outputs of each model in turn. The first is the experiment's own, and no task may keep a ledger."""
    tasks, one_row = [part.task for part in logging_parts(experiment)], has_long_run(experiment)
    columns = _blocks([task.columns for task in tasks], len(models))
    scores = _blocks([len(task.times) for task in tasks], len(models))
    sampled = on_columns(experiment, columns[0])

    def readout(sums: Floats) -> Floats:
        return experiment.readout(sums[..., columns]).reshape(*sums.shape[:-1], -1)

    def unseen_error(sums: Floats) -> Floats:
        """It stems from failures of the sampled trunk, which weigh the more the likelier a variant fails."""
        assert sampled.unseen_error is not None
        with np.errstate(all="ignore"):
            likelier = np.fmax(1.0, sums[columns[:, -1]] / sums[columns[0, -1]])
            return np.outer(likelier, sampled.unseen_error(sums)).ravel()

    return attrs.evolve(
        sampled,
        unseen_error=sampled.unseen_error and unseen_error,
        sampler=with_parts(
            experiment.sampler, [_sampler(task, models, one_row, seed, stop) for task in tasks]
        ),
        readout=readout,
        watched=tuple(None if k is None else int(own[k]) for own in scores for k in experiment.watched),
        dependent=False,
        interval=None,
        no_hit_interval=None,
        crude_samples=None,
    )

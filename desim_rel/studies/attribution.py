"""Shares each score of a run among the components, and names the failure sequence behind it."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.jit.structs import Memory, address
from desim_rel.kernel.layout import NONE
from desim_rel.kernel.sampler import CompiledSampler
from desim_rel.model import Model
from desim_rel.model.formula import evaluate
from desim_rel.sampling.experiment import UNLIMITED
from desim_rel.sampling.records import SCORED
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.tally import Tally
from desim_rel.sampling.task import Task
from desim_rel.studies import failure_sequences

Steps = tuple[str, ...]


class Attribution(NamedTuple):
    """`trigger` is the source whose event took the system down; `cut` has each needed unit's source."""

    trigger: int | None
    cut: tuple[int, ...]
    steps: Steps


class Attributor:
    """Finds the `Attribution` of a model's failure sequences, each once."""

    def __init__(self, model: Model):
        self.model, self._names = model, list(model.sources)
        self._jobs = [
            (index, remark)
            for index, source in enumerate(model.sources.values())
            for remark in (*(fault.name for fault in source.faults), *["planned"] * len(source.plans))
        ]
        self.attribute = functools.lru_cache(maxsize=50_000)(self._attribute)

    def _step(self, code: int, remark: str = "") -> str:
        source, mode = self._jobs[code // 2]
        remarks = ", ".join(filter(None, (mode, "struck" * (code % 2), remark)))
        return f"{self._names[source]} ({remarks})" if remarks else self._names[source]

    def _cut(self, down: tuple[int, ...]) -> list[int] | None:
        """The units that keep the system down, without bystanders; None if `fails_when` does not hold."""
        formulas, counts = self.model.formulas, [0] * len(self.model.components)
        for code in down:
            counts[self._jobs[code // 2][0]] += 1
        if not evaluate(formulas.failure, counts, formulas.edges):
            return None
        cut, needed = [], set()
        for code in reversed(down):
            source = self._jobs[code // 2][0]
            counts[source] -= 1
            if source in needed or not evaluate(formulas.failure, counts, formulas.edges):
                counts[source] += 1
                needed.add(source)
                cut.append(code)
        return cut[::-1]

    def _attribute(self, sequence: tuple[int, ...]) -> Attribution:
        event, down = sequence[0], sequence[1:]
        trigger = None if event == NONE else self._jobs[event // 2][0]
        if (cut := self._cut(down)) is None:
            culprit = event if event in down or not down else down[-1]
            return Attribution(trigger, (self._jobs[culprit // 2][0],), (self._step(culprit, "uncovered"),))
        steps = [self._step(code) for code in cut]
        if trigger is not None and event not in cut:  # a shock, or a unit that matters by its victims alone
            victims = next((k for k, code in enumerate(reversed(cut)) if not code % 2), len(cut))
            steps.insert(len(cut) - victims, self._step(event))
        return Attribution(trigger, tuple(self._jobs[code // 2][0] for code in cut), tuple(steps))


def _unit_rows(memory: Memory, model: Model) -> Any:
    sources = model.sources.values()
    counts = [source.count for source in sources]
    jobs = np.array([len(source.faults) + len(source.plans) for source in sources])
    units = memory.table(failure_sequences.UnitRow, sum(counts))
    units["first_job"] = np.repeat(np.cumsum(jobs) - jobs, counts)
    units["first_plan"] = np.repeat([len(source.faults) for source in sources], counts)
    units["is_shock"][model.units :], units["down_by"] = 1, NONE
    return units


def _coded_sequences(task: Task, records: Any, scores: Any) -> tuple[list[tuple[int, ...]], Any]:
    """The distinct sequences of these scores, and which one each has."""
    memory = Memory()
    units = _unit_rows(memory, task.model)
    digests, lengths = memory.table(int, len(scores)), memory.table(int, len(scores))
    fields = {
        "records": records,
        "record_count": len(records),
        "links": memory.table(failure_sequences.Link, len(records)),
        "route": memory.table(int, len(records)),
        "units": units,
        "unit_count": len(units),
        "at": NONE,
        "of_downtime": task.per_downtime > 0,
        "scores": memory.filled(int, scores),
        "score_count": len(scores),
        "sequence": memory.table(int, len(units) + 1),
        "digests": digests,
        "lengths": lengths,
    }
    table = memory.filled(failure_sequences.SequenceReader, [fields])
    failure_sequences.read_sequences(address(table))
    _, firsts, which = np.unique(digests, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    ends = np.cumsum(lengths[firsts[order]])
    codes = memory.table(int, int(ends[-1]))
    table["scores"], table["score_count"] = address(memory.filled(int, scores[firsts[order]])), len(firsts)
    table["codes"], table["spelt_out"] = address(codes), 1
    failure_sequences.read_sequences(address(table))
    return [tuple(sequence.tolist()) for sequence in np.split(codes, ends[:-1])], np.argsort(order)[which]


@functools.lru_cache(maxsize=4)
def _attributor_of(sampler: AttributingSampler) -> Attributor:
    return Attributor(sampler.task.model)


@attrs.frozen(eq=False)
class AttributingSampler:
    """A sampler whose rows go on with the score of each source, and then that of each of `sequences`."""

    task: Task
    sequences: tuple[Steps, ...] = ()

    def _attributions(self, records: Any, starts: list[int]) -> Iterator[tuple[Attribution, Floats]]:
        """Each distinct attribution, with its score in every batch."""
        scores = starts[0] + np.flatnonzero(records["happening"][starts[0] : starts[-1]] == SCORED)
        if not len(scores):
            return
        distinct, which = _coded_sequences(self.task, records, scores)
        sums = np.zeros((len(distinct), len(starts) - 1))
        np.add.at(sums, (which, np.searchsorted(starts, scores, side="right") - 1), records["end"][scores])
        for sequence, amounts in zip(distinct, sums, strict=True):
            yield _attributor_of(self).attribute(sequence), amounts

    def sequence_scores(self, seed: np.random.SeedSequence, stop: Stop) -> dict[Steps, float]:
        """The score of every sequence in one chunk."""
        _, records, starts = CompiledSampler(self.task).log(seed, UNLIMITED, stop)
        found: dict[Steps, float] = {}
        for attribution, amounts in self._attributions(records, starts):
            found[attribution.steps] = found.get(attribution.steps, 0.0) + amounts.sum()
        return found

    def run(self, seed: np.random.SeedSequence, limit: int, stop: Stop) -> Tally:
        tally, records, starts = CompiledSampler(self.task).log(seed, limit, stop)
        sources = len(self.task.model.sources)
        columns = {steps: sources + k for k, steps in enumerate(self.sequences)}
        rows = np.zeros((len(tally.rows), sources + len(columns)))
        for attribution, amounts in self._attributions(records, starts):
            responsible = attribution.cut if self.task.per_downtime else [attribution.trigger]
            for source, units in Counter(responsible).items():
                if source is not None:
                    rows[:, source] += amounts * units / len(responsible)
            if attribution.steps in columns:
                rows[:, columns[attribution.steps]] += amounts
        return attrs.evolve(tally, rows=np.hstack([tally.rows, rows]))

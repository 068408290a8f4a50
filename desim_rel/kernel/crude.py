"""Crude simulation: the true path, scored as it goes."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.kernel.agenda import move_to, next_due
from desim_rel.kernel.events import fire
from desim_rel.kernel.layout import NONE
from desim_rel.kernel.run import Run, close_sample, credit, credit_end, going, note_state, true_path_ends
from desim_rel.sampling.records import MARKED


@seldom
def _mark_until(run: Run, time: float) -> None:
    """No event lies before `time`, so the clock can visit the marks on the way and come back."""
    plant = run.plant
    now = plant.now
    while (run.marks + 1) * run.mark_every - plant.origin < time:
        run.marks += 1
        plant.now = max(now, run.marks * run.mark_every - plant.origin)
        note_state(plant, MARKED, NONE, 1.0 - plant.spent)
    plant.now = now


@inlined
def pass_time(run: Run, time: float) -> None:
    """Move the true path on. In the long run its time is the exposure."""
    plant = run.plant
    if time == math.inf:
        return
    if run.long_run and not plant.spent:
        run.exposure += max(0.0, time - plant.now)
    if plant.detailed:
        _mark_until(run, time)
    move_to(plant, time)


@compiled
def cycles_left(run: Run) -> int:
    """Count the long run's cycles as its samples, and say whether it may go on."""
    plant = run.plant
    run.samples = plant.cycles
    return 1 if plant.cycles < run.limit or (plant.down_units and not plant.seldom_all_up) else 0


@compiled
def follow_crude(run: Run) -> None:
    plant = run.plant
    steps = plant.steps
    credit(run)
    while going(run) and (not run.long_run or cycles_left(run)):
        if true_path_ends(run, steps):
            pass_time(run, run.until - plant.origin)
            credit_end(run)
            break
        pass_time(run, next_due(plant))
        fire(plant)
        credit(run)
        if run.long_run:
            if run.gained and not plant.was_down and not (plant.earning_rate and plant.down_units):
                close_sample(run)
                plant.earned = 0.0
            if not plant.down_units:
                plant.spent = 0
    close_sample(run)
    plant.earned = 0.0

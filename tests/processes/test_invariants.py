"""What must hold along any path, whichever features meet."""

import collections
import math

import numpy as np
import pytest
from dynamic_models import random_dynamic_model
from hypothesis import example, given, settings
from hypothesis import strategies as st
from random_models import random_model

from desim_rel import Happening
from desim_rel.model.formula import InMode, Level, Memory, evaluate
from desim_rel.model.memory import with_bits
from desim_rel.processes import SimpySampler
from desim_rel.processes.draws import Draws
from desim_rel.processes.executive import Chunk, Observer
from desim_rel.processes.layout import Layout
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import AWAITS_PART, HAS_PART, new_state
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.task import Replications, Score, Task

HORIZON = 150.0
seeds = st.integers(0, 2**32)


class Timekeeper(Observer):
    def __init__(self):
        self.time = {False: 0.0, True: 0.0}

    def passed(self, simulation, span):
        self.time[simulation.state.system_down] += span


def start(model, seed, observer=None):
    chunk = Chunk(Layout(model), Draws(np.random.SeedSequence(seed)), Stop())
    return Simulation(chunk, new_state(chunk.layout), Crude(), observer or Observer(), trace=[])


def read(simulation, reading):
    """From the units and the clock alone, but for what is remembered."""
    if isinstance(reading, Memory):
        return simulation.state.conditions.values[simulation.layout.circuit.readings[reading]]
    if isinstance(reading, Level):
        profile = list(simulation.layout.model.profiles.values())[reading.profile]
        return profile.values[int(simulation.env.now // profile.step) % len(profile.values)]
    units = simulation.state.units_of(simulation.layout.sources[reading.component])
    if isinstance(reading, InMode):
        return sum(bool(unit.failure) and unit.failure.index == reading.mode for unit in units)
    return sum(bool(unit.up and unit.onsets) for unit in units)


def check_units(simulation):
    state, model = simulation.state, simulation.layout.model
    down = []
    for source, fleet in zip(simulation.layout.sources, state.fleets, strict=True):
        up = sum(unit.up for unit in state.units_of(source))
        assert (fleet.operating, len(fleet.spares)) == (
            min(up, source.operating),
            max(0, up - source.operating),
        )
        down.append(len(source.units) - up)
    formulas, bits = with_bits(model.formulas, len(model.components))
    uncovered = any(unit.uncovered for unit in state.units)
    readings = {reading: read(simulation, reading) for reading in simulation.layout.circuit.readings}

    def value(formula, otherwise=None):
        return otherwise if formula is None else evaluate(formula, down, formulas.edges, readings)

    assert all(value(bit.memory) == value(bit.next) for bit in bits)
    changed = sum(value(bit.memory) != bit.memory.first for bit in bits if bit.shock is None)
    assert state.down == sum(down) + changed + sum(bool(unit.up and unit.onsets) for unit in state.units)
    assert state.system_down == bool(value(formulas.failure) or uncovered)
    assert state.reward == value(formulas.reward)
    assert [crew.available for crew in state.crews[1:]] == [value(each, 1) for each in formulas.availability]
    for source, speed, needs in zip(simulation.layout.sources, formulas.speeds, formulas.needs, strict=False):
        for unit in state.units_of(source):
            assert unit.speed == unit.up * source.speeds[unit.spare][bool(value(needs, 1))] * value(speed, 1)


def check_persons(simulation):
    state = simulation.state
    placed = []
    for team, crew in zip(simulation.layout.teams, state.crews, strict=True):
        working = sum(job.pace for job in crew.in_hand)
        assert working <= team.size + 1e-9
        assert (crew.present and crew.available) or not crew.in_hand
        assert bool(crew.charter) == bool(team.crew.charter and crew.present)
        if crew.present and crew.on_shift and crew.available and working < team.size - 1e-9:
            assert not any(map(simulation.queues.crews[team.index].can_start, crew.queue)), (
                "a person idles beside a job"
            )
        placed += [job.unit for job in crew.queue + crew.in_hand]
        placed += [unit for job in crew.in_hand for unit in job.followers]
    placed += [unit for unit in state.jobs if unit not in placed and state.units[unit].part == AWAITS_PART]
    assert sorted(placed) == sorted(state.jobs), "each job is in exactly one place"
    assert sorted(simulation.workshop.persons) == sorted(
        job.unit for crew in state.crews for job in crew.in_hand
    )
    for unit in state.units:
        if unit.failure and unit.failure.repair and not unit.hidden:
            assert state.jobs[unit.number].work is unit.failure.repair


def check_parts(simulation):
    state = simulation.state
    uses = collections.Counter(
        state.units[record.unit].source.stock
        for record in simulation.trace
        if record.happening in (Happening.REPAIRED, Happening.RENEWED)
    )
    for index, (stock, (terms, _)) in enumerate(zip(state.stocks, simulation.layout.stocks, strict=True)):
        parts = [unit.part for unit in state.units if unit.source.stock == index]
        assert len(stock.line) == parts.count(AWAITS_PART)
        assert stock.on_hand >= 0
        assert not (stock.on_hand and stock.line)
        # Orders follow from the demand alone, so the parts that ever entered the plant are known.
        demand = uses[index] + parts.count(HAS_PART) + len(stock.line)
        orders = max(0, math.ceil((terms.reorder_at + 1 + demand - terms.initial) / terms.quantity))
        delivered = (orders - len(stock.deliveries)) * terms.quantity
        assert terms.initial + delivered == stock.on_hand + parts.count(HAS_PART) + uses[index]


@settings(max_examples=100)
@given(seeds, st.booleans())
def test_time_units_persons_and_parts_are_conserved(seed, fixed):
    keeper = Timekeeper()
    simulation = start(random_dynamic_model(np.random.default_rng(seed), fixed), seed, keeper)
    for time in np.linspace(0, HORIZON, 31).tolist():
        assert simulation.run(time)
        check_units(simulation)
        check_persons(simulation)
        check_parts(simulation)
    simulation.score()
    assert keeper.time[False] + keeper.time[True] == pytest.approx(HORIZON)
    turns = [record.time for record in simulation.trace if record.unit < 0] + [HORIZON]
    assert keeper.time[True] == pytest.approx(sum(turns[1::2]) - sum(turns[:-1:2]))


def shares_effort(model):
    return any(crew.order == "shared" for crew in model.crews.values())


@settings(max_examples=100)
@given(seeds, st.integers(0, 60), st.just(random_dynamic_model))
@example(seed=1472479, steps=18, make=random_model)  # copied between two jobs that end at one instant
def test_a_copy_taken_at_any_event_goes_on_as_the_original_does(seed, steps, make):
    model = make(np.random.default_rng(seed), fixed=True)
    original = start(model, seed)
    for _ in range(steps):
        if original.env.next_time() < HORIZON:
            original.step()
    original.close_books()
    copy = Simulation(original.chunk, original.snapshot(), Crude(), Observer(), trace=[])
    original.trace.clear()
    original.run(HORIZON)
    copy.run(HORIZON)
    assert copy.trace == original.trace
    assert copy.close_books() == pytest.approx(original.close_books())


@settings(max_examples=60)
@given(seeds)
def test_restarting_the_clock_changes_nothing(seed):
    model = random_dynamic_model(np.random.default_rng(seed), fixed=True)
    if shares_effort(model):
        return  # its paces are not exact in binary, so rounding decides ties
    plain, restarted = start(model, seed), start(model, seed)
    restarted.layout.longest_clock = 7.0
    plain.run(HORIZON)
    restarted.run(HORIZON)
    assert restarted.trace == plain.trace
    assert restarted.close_books() == pytest.approx(plain.close_books())


@settings(max_examples=40)
@given(seeds)
def test_a_fixed_model_leaves_nothing_to_chance(seed):
    model = random_dynamic_model(np.random.default_rng(seed), fixed=True)
    sampler = SimpySampler(Task(model=model, course=Replications((HORIZON,), 1), score=Score.ACCRUAL))
    assert sampler.trace(np.random.SeedSequence(1)) == sampler.trace(np.random.SeedSequence(2))

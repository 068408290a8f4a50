"""What the trunk and a branch have in common: each is its simulation's scheduler, and keeps its score."""

from __future__ import annotations

import numpy as np

from desim_rel.distributions.formulas import safe_exp
from desim_rel.distributions.law import Floats
from desim_rel.processes.environment import POLICIES_ACT
from desim_rel.processes.executive import Observer
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.scoring import earning_rate
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import State
from desim_rel.sampling.task import Score


class Path(Crude, Observer):
    is_crude = False

    def __init__(self, context: ChunkContext):
        self.context, self.task = context, context.task
        self.earned = self.downtime = 0.0
        # Whether the path has had the one failure that its score can count.
        self.spent = False

    def start(self, state: State) -> Simulation:
        simulation = Simulation(self.context.chunk, state, self, self, horizon=self.task.times[-1])
        self._pause = simulation.env.event()
        # The first of the task's times that the path has not left behind.
        self._column = int((self.context.times - state.origin).searchsorted(state.time))
        return simulation

    def pause_after(self, simulation: Simulation, delay: float) -> None:
        """Have the scheduler asked again after `delay`, in place of any earlier such pause."""
        if self._pause.callbacks:
            self._pause.callbacks.clear()
        self._pause = simulation.env.timeout_at(simulation.env.time + delay, POLICIES_ACT)
        self._pause.callbacks.append(lambda _: None)

    def earn(self, simulation: Simulation, amounts: Floats, in_ledger: bool = False) -> None:
        """Each gain takes the weight of the moment at which it is known."""
        self.context.account.add(safe_exp(self.log_weight), amounts, self.earned)
        if self.task.score == Score.ACCRUAL:
            self.earned += float(amounts[-1])
        if in_ledger:
            self.context.account.rare_costs += safe_exp(self.log_weight) * float(amounts[-1])

    def failure_cost(self, simulation: Simulation, fault: int, cost: float) -> float:
        """A rare cost is earned, so that branches can weigh it."""
        if not self.context.guide.features.rare_cost[fault]:
            return cost
        self.earn(simulation, np.array([cost]), in_ledger=True)
        return 0.0

    def passed(self, simulation: Simulation, span: float) -> None:
        task, state, env = self.task, simulation.state, simulation.env
        if task.score == Score.ACCRUAL:
            if rate := earning_rate(task, simulation):
                ahead = self.context.times - env.origin - env.time
                spans = np.maximum(0.0, span + np.minimum(0.0, ahead))
                if task.discount_rate:
                    spans = np.array([simulation.discounted_span(env.time - span, each) for each in spans])
                self.earn(simulation, rate * spans)
        elif task.score == Score.DOWN_AT:
            self._leave_behind(simulation, int((self.context.times - env.origin).searchsorted(env.time)))
        elif task.score == Score.EXCEEDS and state.system_down and not self.spent:
            self.downtime += span
            if self.downtime > task.level * task.times[0]:
                self.earn(simulation, np.ones(1))
                self.spend(simulation)

    def _leave_behind(self, simulation: Simulation, column: int) -> None:
        if column > self._column and simulation.state.system_down:
            amounts = np.zeros(len(self.task.times))
            amounts[self._column : column] = 1.0
            self.earn(simulation, amounts)
        self._column = column

    def system_failed(self, simulation: Simulation, first_in_cycle: bool) -> None:
        score, env = self.task.score, simulation.env
        if self.spent or score in (Score.DOWN_AT, Score.EXCEEDS):
            return
        if amount := simulation.discounted(self.task.per_failure) if score == Score.ACCRUAL else 1.0:
            self.earn(simulation, amount * (self.context.times - env.origin >= env.time))
        if score != Score.ACCRUAL:
            self.spend(simulation)

    def cycle_ended(self, simulation: Simulation) -> None:
        if self.task.score == Score.CYCLE_FAILURE and simulation.state.failures:
            self.spend(simulation)

    def spend(self, simulation: Simulation) -> None:
        self.spent = simulation.halted = True

    def run_out(self, simulation: Simulation) -> None:
        """Run until the path halts or meets the horizon."""
        if simulation.run(simulation.horizon):
            simulation.score()
            if self.task.score == Score.DOWN_AT:
                self._leave_behind(simulation, len(self.task.times))

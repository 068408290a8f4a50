"""Stocks of spare parts: the line of units that wait for one, orders and deliveries."""

from __future__ import annotations

import bisect
import operator
from typing import TYPE_CHECKING

from desim_rel.processes.environment import PARTS_ARRIVE, Alarm, Alarms, Process
from desim_rel.processes.layout import INSPECTION
from desim_rel.processes.state import AWAITS_PART, HAS_PART, NO_PART, Unit, Wait

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation

_due = operator.attrgetter("due")


def supplier(alarm: Alarm, stores: Stores, index: int) -> Process:
    """Deliver each order, and serve the units that wait in the order in which they asked."""
    simulation, state = stores.simulation, stores.state
    stock, (terms, _) = state.stocks[index], stores.terms[index]
    while True:
        yield alarm
        stores.book(index)
        del stock.deliveries[0]
        stock.on_hand += terms.quantity
        stores.expect_delivery(index)
        while stock.line and stock.on_hand:
            unit = state.units[stock.line.popleft()]
            stores.hand_out(index, unit)
            job = state.jobs.get(unit.number)
            if job and job.work.kind != INSPECTION:
                simulation.workshop.submit(job)
        simulation.settle()


class Stores:
    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        self.terms = simulation.layout.stocks
        self.alarms = Alarms(self.env, supplier, self)
        for index in range(len(self.terms)):
            self._reorder(index)
            self.expect_delivery(index)

    def take_part(self, unit: Unit) -> bool:
        """Whether the unit has a part now. If not, it is in the line for one."""
        index = unit.source.stock
        assert index is not None
        if unit.part == NO_PART:
            stock = self.state.stocks[index]
            if stock.on_hand:
                self.hand_out(index, unit)
            else:
                unit.part = AWAITS_PART
                stock.line.append(unit.number)
            self._reorder(index)
        return unit.part == HAS_PART

    def hand_out(self, index: int, unit: Unit) -> None:
        self.book(index)
        self.state.stocks[index].on_hand -= 1
        self.state.costs.parts += self.terms[index][0].part_cost
        unit.part = HAS_PART

    def book(self, index: int) -> None:
        """Charge for holding the parts on hand up to now."""
        stock, now = self.state.stocks[index], self.env.time
        self.state.costs.parts += self.terms[index][0].holding_cost * stock.on_hand * (now - stock.since)
        stock.since = now

    def expect_delivery(self, index: int) -> None:
        if deliveries := self.state.stocks[index].deliveries:
            self.alarms[index].set(deliveries[0].due, PARTS_ARRIVE + index)

    def redraw(self, index: int, order: Wait, exposure: float) -> float:
        """Let an order arrive after this much more cumulative hazard, and say when."""
        order.redraw(self.terms[index][1], self.env.time, exposure)
        self.state.stocks[index].deliveries.sort(key=_due)
        self.expect_delivery(index)
        return order.due

    def _reorder(self, index: int) -> None:
        stock, (terms, lead_time) = self.state.stocks[index], self.terms[index]
        while stock.on_hand + terms.quantity * len(stock.deliveries) - len(stock.line) <= terms.reorder_at:
            wait = lead_time.draw(self.simulation.draws.exponential())
            bisect.insort(stock.deliveries, Wait(self.env.time, self.env.time + wait), key=_due)
            self.expect_delivery(index)

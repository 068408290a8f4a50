"""Stocks of spare parts: the line of units that wait for one, orders and deliveries."""

from __future__ import annotations

import bisect
import math
import operator
from typing import TYPE_CHECKING

import simpy

from desim_rel.processes.environment import PARTS_ARRIVE, Process
from desim_rel.processes.state import AWAITS_PART, HAS_PART, NO_PART, Unit, Wait

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation

_due = operator.attrgetter("due")


class Stores:
    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        self.terms = simulation.layout.stocks
        self._awaited: dict[int, simpy.Event] = {}
        self._suppliers = [self.env.process(self.supplier(index)) for index in range(len(self.terms))]
        for index in range(len(self.terms)):
            self._reorder(index)

    def supplier(self, index: int) -> Process:
        """Deliver each order, and serve the units that wait in the order in which they asked."""
        stock, (terms, _) = self.state.stocks[index], self.terms[index]
        while True:
            due = stock.deliveries[0].due if stock.deliveries else math.inf
            try:
                yield self.env.timeout_at(due, PARTS_ARRIVE + index)
            except simpy.Interrupt:
                continue  # another order may be first now
            self.book(index)
            del stock.deliveries[0]
            stock.on_hand += terms.quantity
            while stock.line and stock.on_hand:
                unit = self.state.units[stock.line.popleft()]
                self._hand_out(index, unit)
                if delivery := self._awaited.pop(unit.number, None):
                    with self.env.at_once:  # or the next unit's work might start first
                        delivery.succeed()

    def delivery(self, unit: Unit) -> simpy.Event:
        """The event of a unit in the line getting its part."""
        delivery = self._awaited[unit.number] = self.env.event()
        return delivery

    def take_part(self, unit: Unit) -> bool:
        """Whether the unit has a part now, or needs none. If not, it is in the line for one."""
        index = unit.source.stock
        if index is None:
            return True
        if unit.part == NO_PART:
            stock = self.state.stocks[index]
            if stock.on_hand:
                self._hand_out(index, unit)
            else:
                unit.part = AWAITS_PART
                stock.line.append(unit.number)
            self._reorder(index)
        return unit.part == HAS_PART

    def _hand_out(self, index: int, unit: Unit) -> None:
        self.book(index)
        self.state.stocks[index].on_hand -= 1
        self.state.costs.parts += self.simulation.discounted(self.terms[index][0].part_cost)
        unit.part = HAS_PART

    def book(self, index: int) -> None:
        """Charge for holding the parts on hand up to now."""
        stock, now = self.state.stocks[index], self.env.time
        span = self.simulation.discounted_span(stock.since, now - stock.since)
        self.state.costs.parts += self.terms[index][0].holding_cost * stock.on_hand * span
        stock.since = now

    def redraw(self, index: int, order: Wait, exposure: float) -> float:
        """Let an order arrive after this much more cumulative hazard, and say when."""
        order.redraw(self.terms[index][1], self.env.time, exposure)
        self.state.stocks[index].deliveries.sort(key=_due)
        with self.env.at_once:
            self._suppliers[index].interrupt()
        return order.due

    def _reorder(self, index: int) -> None:
        stock, (terms, lead_time) = self.state.stocks[index], self.terms[index]
        while stock.on_hand + terms.quantity * len(stock.deliveries) - len(stock.line) <= terms.reorder_at:
            wait = lead_time.draw(self.simulation.draws.exponential())
            bisect.insort(stock.deliveries, Wait(self.env.time, self.env.time + wait), key=_due)
            self._suppliers[index].interrupt()

"""The SimPy engine: units, repair persons, queues and users' policies as processes, under a scheduler.

Start reading at `Units.life`, `Workshop.repair_person` and `CrewQueue.serve`.
"""

from desim_rel.processes.clocks import Clock, Clocks
from desim_rel.processes.policies import Plant, StatefulPolicy, can_branch
from desim_rel.processes.sampler import SimpySampler
from desim_rel.processes.scheduler import Scheduler

__all__ = ["Clock", "Clocks", "Plant", "Scheduler", "SimpySampler", "StatefulPolicy", "can_branch"]

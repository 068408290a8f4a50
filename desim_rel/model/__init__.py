"""The description of a system: frozen, validated classes, apart from any way of simulating them."""

from desim_rel.model.blocks import k_out_of_n, parallel, series
from desim_rel.model.common_cause import CommonCause
from desim_rel.model.component import Component, Fault, Mode, Propagation, Shock
from desim_rel.model.group_inspection import GroupInspection
from desim_rel.model.maintenance import (
    AgeReplacement,
    BlockReplacement,
    Inspection,
    OpportunisticReplacement,
    PlannedWork,
)
from desim_rel.model.position import Position
from desim_rel.model.profile import Profile
from desim_rel.model.resources import Crew, Shifts, Stock
from desim_rel.model.simpy_model import SimPyModel
from desim_rel.model.subsystem import Subsystem
from desim_rel.model.system import Model

__all__ = [
    "AgeReplacement",
    "BlockReplacement",
    "CommonCause",
    "Component",
    "Crew",
    "Fault",
    "GroupInspection",
    "Inspection",
    "Mode",
    "Model",
    "OpportunisticReplacement",
    "PlannedWork",
    "Position",
    "Profile",
    "Propagation",
    "Shifts",
    "Shock",
    "SimPyModel",
    "Stock",
    "Subsystem",
    "k_out_of_n",
    "parallel",
    "series",
]

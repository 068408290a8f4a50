"""Dynamic fault trees in the Galileo format, in the dialects of Storm, DFTCalc and Kepler."""

from desim_rel.files.galileo.dialects import DIALECTS
from desim_rel.files.galileo.reading import read_galileo

__all__ = ["DIALECTS", "read_galileo"]

from mdpdraw.algorithms.classic import *
from mdpdraw.controls.menu import Menu
from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.discretization.trapezoid import TrapezoidGrid
from mdpdraw.errors import *
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.inspection.parametric import *
from mdpdraw.inspection.scipy_law import ScipyLaw
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solver import BellmanSolver, solve

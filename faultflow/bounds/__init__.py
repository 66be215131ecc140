"""Bounds on the unreliability from the states with few failed components (Sune and Carrasco,
failure distances).
"""

from faultflow.bounds.chain import Truncated
from faultflow.bounds.distances import Distances, Tree, estimated, exact
from faultflow.bounds.generation import System, generate

__all__ = ["Distances", "System", "Tree", "Truncated", "estimated", "exact", "generate"]

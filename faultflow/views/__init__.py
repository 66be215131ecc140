"""Diagrams and the HTML report."""

from faultflow.views.diagram import Diagram
from faultflow.views.drawing import draw

__all__ = ["Diagram", "draw"]

"""How any result shows itself: as tables, CSV, JSON, HTML and charts. It knows nothing of models."""

from faultflow.presentation.chart import Chart
from faultflow.presentation.result import Result
from faultflow.presentation.sheet import Sheet

__all__ = ["Chart", "Result", "Sheet"]

"""How any result shows itself: as tables, CSV, JSON, HTML and charts.

It knows nothing of models.
"""

from faultflow.results.chart import Chart
from faultflow.results.result import Result
from faultflow.results.sheet import Sheet

__all__ = ["Chart", "Result", "Sheet"]

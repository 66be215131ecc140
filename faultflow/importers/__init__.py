"""Readers of model files. The format is found from the content."""

from faultflow.importers.detection import read_any

__all__ = ["read_any"]

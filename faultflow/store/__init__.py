"""A relational database of models, their revisions and their results."""

from faultflow.store.database import Database
from faultflow.store.records import Revision, StoredResult

__all__ = ["Database", "Revision", "StoredResult"]

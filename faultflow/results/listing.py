"""A result that is only a table."""

from dataclasses import dataclass
from typing import Any

from faultflow.results.result import Result
from faultflow.results.sheet import Sheet


@dataclass(frozen=True, repr=False)
class Listing(Result):
    table: Sheet
    data: dict[str, Any]

    @classmethod
    def of_rows(
        cls, title: str, key: str, header: list[str], rows: list[tuple[Any, ...]]
    ) -> "Listing":
        """In JSON, the rows are a list of objects under `key`."""
        columns = [[row[at] for row in rows] for at in range(len(header))]
        return cls(Sheet(title, header, columns), {key: [dict(zip(header, row)) for row in rows]})

    @classmethod
    def of_text(cls, key: str, text: str) -> "Listing":
        return cls(Sheet(text, [], []), {key: text})

    def fields(self) -> dict[str, Any]:
        return self.data

    def sheet(self) -> Sheet:
        return self.table

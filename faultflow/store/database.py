"""Create, read, update, delete and list."""

import json
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from typing import Any, Self

import sqlalchemy as sa

from faultflow.errors import ConflictError, InputError, suggestion
from faultflow.metamodel import Model
from faultflow.metamodel.comparison import Differences, compare
from faultflow.results import Result
from faultflow.results.result import strict
from faultflow.store import rows, schema
from faultflow.store.connection import Connection
from faultflow.store.records import Revision, StoredResult
from faultflow.store.schema import models, results, revisions
from faultflow.support.files import PathLike
from faultflow.version import __version__

_REVISIONS = sa.select(
    revisions.c.id, models.c.name, *revisions.c["number", "created", "version", "message"]
).join(models)


_WHOLE_MODEL = ("all", "latest")


class Database:
    """Models with their revisions and results, in SQLite or PostgreSQL.

    Each call is one transaction. Where a revision number is optional, the default is the latest.

    Parameters
    ----------
    location
        A file name or a URL. By default $FAULTFLOW_DB, or else `faultflow.db`.
    create
        Whether to make the database if there is none.

    Examples
    --------
    >>> import faultflow as ff
    >>> with ff.Database("plants.db") as store:
    ...     store.save(ff.example("pressure-tank"), "Tank", message="first draft").number
    1
    """

    def __init__(self, location: PathLike | None = None, *, create: bool = True) -> None:
        self._connection = Connection(location, create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the connections."""
        self._connection.engine.dispose()

    def save(
        self,
        model: Model,
        name: str | None = None,
        *,
        message: str = "",
        based_on: int | None = None,
    ) -> Revision:
        """Add a revision. With `based_on`, only if that is still the latest; 0 stands for none."""
        name = model.name if name is None else name.strip()
        if not name or not (name + message.replace("\n", "")).replace("\u00a0", "").isprintable():
            raise InputError(
                "a name cannot be empty, and neither it nor the message can hold control characters"
            )
        with self._connection.transaction(writes=True) as connection:
            stored = connection.execute(sa.select(models).where(models.c.name == name)).first()
            latest = self._find(connection, name)[1].number if stored else 0
            if based_on not in (None, latest):
                raise ConflictError(
                    f"'{name}' is at revision {latest}, not {based_on}; nothing was saved"
                )
            # Numbers are never used again, so that one in a report cannot come to mean another
            # model.
            number = stored.last_number + 1 if stored else 1
            change = models.update().where(models.c.name == name) if stored else models.insert()
            model_id = connection.scalar(
                change.values(name=name, last_number=number).returning(models.c.id)
            )
            row: dict[str, Any] = {
                "number": number,
                "created": _now(),
                "version": __version__,
                "message": message,
            }
            added = connection.execute(
                revisions.insert().values(model_id=model_id, **row).returning(revisions.c.id)
            )
            rows.write_model(connection, added.scalar_one(), model)
        return Revision(name, **row)

    def load(self, name: str, revision: int | None = None) -> Model:
        """A model as it was at a revision."""
        with self._connection.transaction() as connection:
            return rows.read_model(connection, self._find(connection, name, revision)[0])

    def resolve(self, reference: str) -> Revision:
        """The revision that `NAME` or `NAME@NUMBER` stands for, with or without `db:` in front."""
        with self._connection.transaction() as connection:
            return self._find(connection, *self._meaning(connection, reference))[1]

    def delete_reference(self, reference: str) -> None:
        """Delete the model `NAME`, the same written `NAME@all`, or the revision `NAME@NUMBER`."""
        with self._connection.transaction() as connection:
            name, number = self._meaning(connection, reference)
        self.delete(name, number)

    def _meaning(self, connection: sa.Connection, reference: str) -> tuple[str, int | None]:
        """The name and the number in a reference.

        A stored name may itself look like a reference.
        """
        names = set(connection.scalars(sa.select(models.c.name)))
        readings: list[tuple[str, int | None]] = []
        for text in dict.fromkeys([reference.removeprefix("db:"), reference]):
            stem, at, suffix = text.rpartition("@")
            if at and suffix.isdecimal():
                readings.append((stem, int(suffix[:10])))
            elif at and suffix in _WHOLE_MODEL:
                readings.append((stem, None))
            readings.append((text, None))

        def exists(name: str, number: int | None) -> bool:
            if name not in names:
                return False
            return number is None or any(
                r.number == number for r in self._revisions(connection, name).values()
            )

        found = [reading for reading in readings if exists(*reading)]
        if len(found) > 1:
            choices = [self._spelt_out(name, number, names) for name, number in found]
            raise InputError(
                f"'{reference}' is ambiguous, and nothing was changed; write {' or '.join(choices)}"
            )
        return found[0] if found else readings[0]

    @staticmethod
    def _spelt_out(name: str, number: int | None, names: Collection[str]) -> str:
        """A reference that has one reading only, with what it means."""
        prefix = "db:" if name.startswith("db:") else ""
        if number is None:
            return f"'{prefix}{name}@all' for the model '{name}'"
        digits = str(number)
        while f"{name}@{digits}" in names:
            digits = f"0{digits}"
        return f"'{prefix}{name}@{digits}' for revision {number} of '{name}'"

    def models(self) -> list[Revision]:
        """The latest revision of each model."""
        with self._connection.transaction() as connection:
            found = connection.execute(_REVISIONS.order_by(revisions.c.number))
            return sorted(
                {row.name: Revision(*row[1:]) for row in found}.values(),
                key=lambda latest: latest.name,
            )

    def history(self, name: str) -> list[Revision]:
        """All revisions of a model, oldest first."""
        with self._connection.transaction() as connection:
            return list(self._revisions(connection, name).values())

    def compare(self, name: str, old: int, new: int | None = None) -> Differences:
        """What changed between two revisions."""
        return compare(self.load(name, old), self.load(name, new))

    def delete(self, name: str, revision: int | None = None) -> None:
        """Delete one revision, or without a number the whole model, with their results."""
        with self._connection.transaction(writes=True) as connection:
            stored = list(self._revisions(connection, name))
            doomed = stored if revision is None else [self._find(connection, name, revision)[0]]
            self._delete_results(connection, results.c.revision_id.in_(doomed))
            for table in reversed(schema.REVISION_TABLES):
                connection.execute(table.delete().where(table.c.revision_id.in_(doomed)))
            connection.execute(revisions.delete().where(revisions.c.id.in_(doomed)))
            if doomed == stored:
                connection.execute(models.delete().where(models.c.name == name))

    def save_result(
        self, revision: Revision, result: Result, options: Mapping[str, Any] | None = None
    ) -> int:
        """Store a result with the revision and the options that produced it, and return its id."""
        with self._connection.transaction(writes=True) as connection:
            source = self._find(connection, revision.name, revision.number)[0]
            row = {
                "revision_id": source,
                "analysis": type(result).__name__,
                "created": _now(),
                "version": __version__,
            }
            key = connection.execute(
                results.insert().values(row).returning(results.c.id)
            ).scalar_one()
            for name, value in (options or {}).items():
                text = json.dumps(strict(value), default=str)
                connection.execute(
                    schema.result_options.insert().values(result_id=key, name=name, value=text)
                )
            rows.write_values(connection, key, result.to_dict())
        return key

    def results(self, name: str | None = None) -> list[StoredResult]:
        """The results of one model or of all, without their data."""
        with self._connection.transaction() as connection:
            chosen = (
                sa.true()
                if name is None
                else results.c.revision_id.in_(list(self._revisions(connection, name)))
            )
            return self._results(connection, chosen)

    def load_result(self, key: int) -> StoredResult:
        """A stored result with its data, by the id that `save_result` gave."""
        with self._connection.transaction() as connection:
            result = self._result(connection, key)
            result.data.update(rows.read_values(connection, key))
        return result

    def delete_result(self, key: int) -> None:
        """Delete a stored result by its id."""
        with self._connection.transaction(writes=True) as connection:
            self._delete_results(connection, results.c.id == self._result(connection, key).id)

    @staticmethod
    def _revisions(connection: sa.Connection, name: str) -> dict[int, Revision]:
        query = _REVISIONS.where(models.c.name == name).order_by(revisions.c.number)
        if found := {row.id: Revision(*row[1:]) for row in connection.execute(query)}:
            return found
        raise InputError(
            "there is no model "
            f"'{name}'{suggestion(name, connection.scalars(sa.select(models.c.name)))}"
        )

    def _find(
        self, connection: sa.Connection, name: str, number: int | None = None
    ) -> tuple[int, Revision]:
        stored = list(self._revisions(connection, name).items())
        for key, revision in reversed(stored):
            if number in (None, revision.number):
                return key, revision
        raise InputError(f"'{name}' has no revision {number}; its latest is {stored[-1][1].number}")

    def _result(self, connection: sa.Connection, key: int) -> StoredResult:
        found = list(self._results(connection, results.c.id == key)) if 0 < key < 2**31 else []
        if not found:
            raise InputError(f"there is no result {key}")
        return found[0]

    @staticmethod
    def _results(connection: sa.Connection, chosen: Any) -> list[StoredResult]:
        query = (
            _REVISIONS.add_columns(*results.c["id", "analysis", "created", "version"])
            .join(results)
            .where(chosen)
        )
        found = {
            row[6]: StoredResult(row[6], Revision(*row[1:6]), row[7], row[8], row[9], {}, {})
            for row in connection.execute(query.order_by(results.c.id))
        }
        for key, name, value in connection.execute(
            sa.select(schema.result_options).join(results).where(chosen)
        ):
            found[key].options[name] = json.loads(value)
        return list(found.values())

    @staticmethod
    def _delete_results(connection: sa.Connection, chosen: Any) -> None:
        for table in (schema.result_values, schema.result_series, schema.result_options):
            connection.execute(
                table.delete().where(table.c.result_id.in_(sa.select(results.c.id).where(chosen)))
            )
        connection.execute(results.delete().where(chosen))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")

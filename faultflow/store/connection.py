"""Open a database, make sure that it is ours and current, and run transactions on it."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc

from faultflow.errors import ConflictError, InputError, located
from faultflow.store import schema
from faultflow.support.files import PathLike

VERSION_TABLE = "faultflow_version"
MIGRATIONS = Path(__file__).with_name("migrations")
_OPTIONS = re.compile(r"\?\w+=[^/]*$")
_WAIT_SECONDS = 60
_WRITER_LOCK = 0x6661756C74
"""Writers take turns on PostgreSQL, as they do on SQLite, by holding this advisory lock."""


def known_versions() -> list[str]:
    """Oldest first.

    Each migration's file starts with its number, so Alembic need not be loaded to list them.
    """
    return sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))


def _is_lock_timeout(error: BaseException | None) -> bool:
    sqlite_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return (
        sqlite_code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
        or getattr(error, "sqlstate", "") == "55P03"
    )


def _with_escaped_password(url: str) -> str:
    """The password ends at the last `@`.

    Cut at the first, its tail would be shown as the name of the host.
    """
    scheme, _, rest = url.partition("://")
    if scheme.startswith("sqlite"):
        return url
    address = _OPTIONS.sub("", rest)
    login, at, host = address.rpartition("@")
    user, colon, password = login.partition(":")
    return f"{scheme}://{user}{colon}{password.replace('@', '%40')}{at}{host}{rest[len(address) :]}"


class Connection:
    def __init__(self, location: PathLike | None, create: bool) -> None:
        text = os.fspath(location or os.environ.get("FAULTFLOW_DB") or "faultflow.db")
        try:
            url = (
                sa.make_url(_with_escaped_password(text))
                if "://" in text
                else sa.URL.create("sqlite", database=text)
            )
        except (exc.ArgumentError, ValueError):
            raise InputError(
                "the database URL cannot be read; write postgresql://USER@HOST/NAME, or a file name"
            ) from None
        self._is_file = url.get_backend_name() == "sqlite"
        self.label = (
            (url.database or ":memory:") if self._is_file else url.set(query={}).render_as_string()
        )
        with located(self.label):
            self.engine = _file_engine(url, create) if self._is_file else _server_engine(url)
        try:
            self._bring_up_to_date(create)
        except BaseException:
            self.engine.dispose()
            raise

    @contextmanager
    def transaction(self, writes: bool = False) -> Iterator[sa.Connection]:
        """All or nothing. A reader sees one consistent state."""
        with located(self.label):
            try:
                with self.engine.connect() as connection, connection.begin():
                    if self._is_file:
                        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
                    elif writes:
                        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'")
                        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITER_LOCK)))
                    else:
                        connection.exec_driver_sql(
                            "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
                        )
                    yield connection
            except exc.DBAPIError as error:
                cause = str(error.orig).strip().partition("\n")[0]
                if _is_lock_timeout(error.orig):
                    raise ConflictError(
                        f"another writer has held it for {_WAIT_SECONDS} s; nothing was changed"
                    ) from None
                raise InputError(f"{cause}; nothing was changed") from None

    def _bring_up_to_date(self, create: bool) -> None:
        with self.transaction() as connection:
            version = self._version(connection)
            if version is None and not create:
                raise InputError("it holds no models yet; add one with `faultflow db save MODEL`")
        if version != known_versions()[-1]:
            from alembic import command
            from alembic.config import Config

            with self.transaction(writes=True) as connection:
                self._version(connection)
                config = Config(attributes={"connection": connection})
                config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
                command.upgrade(config, "head")

    def _version(self, connection: sa.Connection) -> str | None:
        tables = set(sa.inspect(connection).get_table_names())
        if VERSION_TABLE not in tables:
            # A server's database may be shared with other programs, as long as no table's name is
            # taken.
            if tables if self._is_file else tables & schema.metadata.tables.keys():
                raise InputError("this is not a faultflow database; it was left untouched")
            return None
        version = connection.scalar(
            sa.select(sa.column("version_num")).select_from(sa.table(VERSION_TABLE))
        )
        if version not in known_versions():
            raise InputError(
                f"its format version {version} is from a newer faultflow; upgrade. "
                "It was left untouched"
            )
        return str(version)


def _file_engine(url: sa.URL, create: bool) -> sa.Engine:
    if not create and not Path(url.database or "").is_file():
        raise InputError(
            "there is no such database; name one with --db or FAULTFLOW_DB, "
            "or start one with `faultflow db save`"
        )
    if Path(url.database or "").is_file() and Path(url.database or "").stat().st_size % 512:
        raise InputError("this is not a faultflow database; it was left untouched")
    # Transactions are begun by hand: the driver's own leave out changes to the schema.
    engine = sa.create_engine(url, connect_args={"timeout": _WAIT_SECONDS, "isolation_level": None})

    @sa.event.listens_for(engine, "connect")
    def enforce_references(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _server_engine(url: sa.URL) -> sa.Engine:
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("only SQLite and PostgreSQL are supported")
    try:
        return sa.create_engine(
            url if "+" in url.drivername else url.set(drivername="postgresql+psycopg")
        )
    except (ImportError, exc.NoSuchModuleError):
        raise InputError(
            "PostgreSQL needs its driver: pip install 'faultflow[postgresql]'"
        ) from None

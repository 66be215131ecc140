import os
import secrets

import pytest
import sqlalchemy as sa


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """A place for a new database.

    PostgreSQL needs FAULTFLOW_TEST_POSTGRESQL, the URL of a server that is for tests.
    """
    if request.param == "sqlite":
        yield str(tmp_path / "models.db")
        return
    if not os.environ.get("FAULTFLOW_TEST_POSTGRESQL"):
        pytest.skip("no PostgreSQL server is set up")
    url = sa.make_url(os.environ["FAULTFLOW_TEST_POSTGRESQL"])
    name = f"test_{secrets.token_hex(6)}"
    server = sa.create_engine(
        url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"
    )
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    server.dispose()

"""Diagnosed shares and common causes as they were written, shared draws, and observing gates.

Revisions that are stored already hold their shares as faults, and stay as they are.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _create(
        "common_causes",
        sa.Column("name", sa.Text(), nullable=False),
        *_quantity("beta"),
        *_quantity("beta_diagnosed"),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.UniqueConstraint("revision_id", "name", name="common_causes_revision_id_name_uq"),
        refers=("component", "components", "name"),
    )
    lists = {
        "members": [sa.Column("value", sa.Text(), nullable=False)],
        "mgl": _quantity("value"),
        "alpha": _quantity("value"),
    }
    for field, columns in lists.items():
        _create(
            f"common_causes_{field}",
            sa.Column("owner_position", sa.Integer(), nullable=False),
            *columns,
            refers=("owner_position", "common_causes", "position"),
        )
    for column in _quantity("diagnosed"):
        op.add_column("faults", column)
    op.add_column(
        "gates", sa.Column("observes", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("parameters", sa.Column("draw", sa.Text(), nullable=True))


def _quantity(name: str) -> list[sa.Column]:
    """The two columns of a field that is a number or an expression."""
    return [
        sa.Column(name, sa.Double(), nullable=True),
        sa.Column(f"{name}_expression", sa.Text(), nullable=True),
    ]


def _create(table: str, *parts: sa.schema.SchemaItem, refers: tuple[str, str, str]) -> None:
    """A table of a revision. `refers` gives one of its columns, and the table and column it names."""
    column, target, target_column = refers
    op.create_table(
        table,
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        *parts,
        sa.ForeignKeyConstraint(
            ["revision_id", column],
            [f"{target}.revision_id", f"{target}.{target_column}"],
            name=f"{table}_revision_id_{column}_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name=f"{table}_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name=f"{table}_pk"),
    )
    op.create_index(f"{table}_revision_id_{column}_ix", table, ["revision_id", column])

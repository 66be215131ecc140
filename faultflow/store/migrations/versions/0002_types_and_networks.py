"""Types of component, dimensions of parameters, and networks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "networks",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="networks_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"],
            ["events.revision_id", "events.name"],
            name="networks_revision_id_name_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="networks_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="networks_pk"),
    )
    op.create_index("networks_revision_id_component_ix", "networks", ["revision_id", "component"])
    op.create_index("networks_revision_id_name_ix", "networks", ["revision_id", "name"])
    op.create_table(
        "networks_junctions",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["networks.revision_id", "networks.position"],
            name="networks_junctions_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="networks_junctions_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="networks_junctions_pk"),
    )
    op.create_index(
        "networks_junctions_revision_id_owner_position_ix",
        "networks_junctions",
        ["revision_id", "owner_position"],
    )
    op.create_table(
        "networks_links",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("both_ways", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["networks.revision_id", "networks.position"],
            name="networks_links_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="networks_links_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="networks_links_pk"),
    )
    op.create_index(
        "networks_links_revision_id_owner_position_ix",
        "networks_links",
        ["revision_id", "owner_position"],
    )
    op.add_column("components", sa.Column("type", sa.Text(), nullable=True))
    op.add_column("parameters", sa.Column("dimension", sa.Text(), nullable=True))
    op.add_column(
        "parameters",
        sa.Column("structural", sa.Boolean(), nullable=False, server_default=sa.false()),
    )

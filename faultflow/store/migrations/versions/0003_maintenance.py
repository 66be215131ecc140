"""Tests, replacements, inspections and costs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "inspections",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("every", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="inspections_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="inspections_pk"),
        sa.UniqueConstraint("revision_id", "name", name="inspections_revision_id_name_uq"),
    )
    op.create_table(
        "inspections_inputs",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["inspections.revision_id", "inspections.position"],
            name="inspections_inputs_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"],
            ["events.revision_id", "events.name"],
            name="inspections_inputs_revision_id_value_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="inspections_inputs_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="inspections_inputs_pk"),
    )
    op.create_index(
        "inspections_inputs_revision_id_owner_position_ix",
        "inspections_inputs",
        ["revision_id", "owner_position"],
    )
    op.create_index(
        "inspections_inputs_revision_id_value_ix", "inspections_inputs", ["revision_id", "value"]
    )
    op.create_table(
        "faults_replace",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("age", sa.Double(), nullable=True),
        sa.Column("age_expression", sa.Text(), nullable=True),
        sa.Column("every", sa.Double(), nullable=True),
        sa.Column("every_expression", sa.Text(), nullable=True),
        sa.Column("takes", sa.Text(), nullable=False),
        sa.Column("cost", sa.Double(), nullable=True),
        sa.Column("cost_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["faults.revision_id", "faults.position"],
            name="faults_replace_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="faults_replace_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="faults_replace_pk"),
    )
    op.create_index(
        "faults_replace_revision_id_owner_position_ix",
        "faults_replace",
        ["revision_id", "owner_position"],
    )
    op.create_table(
        "faults_test",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("every", sa.Double(), nullable=True),
        sa.Column("every_expression", sa.Text(), nullable=True),
        sa.Column("first", sa.Double(), nullable=True),
        sa.Column("first_expression", sa.Text(), nullable=True),
        sa.Column("coverage", sa.Double(), nullable=True),
        sa.Column("coverage_expression", sa.Text(), nullable=True),
        sa.Column("cost", sa.Double(), nullable=True),
        sa.Column("cost_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["faults.revision_id", "faults.position"],
            name="faults_test_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="faults_test_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="faults_test_pk"),
    )
    op.create_index(
        "faults_test_revision_id_owner_position_ix",
        "faults_test",
        ["revision_id", "owner_position"],
    )
    op.add_column("designs", sa.Column("downtime_cost", sa.Double(), nullable=True))
    op.add_column("designs", sa.Column("downtime_cost_expression", sa.Text(), nullable=True))
    op.add_column("faults", sa.Column("threshold", sa.Integer(), nullable=True))
    op.add_column("faults", sa.Column("cost", sa.Double(), nullable=True))
    op.add_column("faults", sa.Column("cost_expression", sa.Text(), nullable=True))
    op.execute("UPDATE designs SET downtime_cost = 0")
    op.execute("UPDATE faults SET cost = 0")

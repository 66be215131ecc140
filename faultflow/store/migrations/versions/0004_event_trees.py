"""Event trees and initiating events."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "event_trees",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="event_trees_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="event_trees_pk"),
        sa.UniqueConstraint("revision_id", "name", name="event_trees_revision_id_name_uq"),
    )
    op.create_table(
        "initiating_events",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("tree", sa.Text(), nullable=False),
        sa.Column("frequency", sa.Double(), nullable=True),
        sa.Column("frequency_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="initiating_events_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="initiating_events_pk"),
        sa.UniqueConstraint("revision_id", "name", name="initiating_events_revision_id_name_uq"),
    )
    op.create_table(
        "event_trees_paths",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("sequence", sa.Text(), nullable=False),
        sa.Column("end_state", sa.Text(), nullable=False),
        sa.Column("link", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["event_trees.revision_id", "event_trees.position"],
            name="event_trees_paths_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="event_trees_paths_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="event_trees_paths_pk"),
    )
    op.create_index(
        "event_trees_paths_revision_id_owner_position_ix",
        "event_trees_paths",
        ["revision_id", "owner_position"],
    )
    op.create_table(
        "event_trees_paths_branches",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("functional_event", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=True),
        sa.Column("holds", sa.Boolean(), nullable=False),
        sa.Column("factor", sa.Double(), nullable=True),
        sa.Column("factor_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "event"],
            ["events.revision_id", "events.name"],
            name="event_trees_paths_branches_revision_id_event_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["event_trees_paths.revision_id", "event_trees_paths.position"],
            name="event_trees_paths_branches_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id"], ["revisions.id"], name="event_trees_paths_branches_revision_id_fk"
        ),
        sa.PrimaryKeyConstraint("revision_id", "position", name="event_trees_paths_branches_pk"),
    )
    op.create_index(
        "event_trees_paths_branches_revision_id_event_ix",
        "event_trees_paths_branches",
        ["revision_id", "event"],
    )
    op.create_index(
        "event_trees_paths_branches_revision_id_owner_position_ix",
        "event_trees_paths_branches",
        ["revision_id", "owner_position"],
    )

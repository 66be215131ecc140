"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "models",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("last_number", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="models_pk"),
        sa.UniqueConstraint("name", name="models_name_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "revisions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("model_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("created", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], name="revisions_model_id_fk"),
        sa.PrimaryKeyConstraint("id", name="revisions_pk"),
        sa.UniqueConstraint("model_id", "number", name="revisions_model_id_number_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "bags",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("rate_bound", sa.Double(), nullable=True),
        sa.Column("rate_bound_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="bags_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="bags_pk"),
        sa.UniqueConstraint("revision_id", "name", name="bags_revision_id_name_uq"),
    )
    op.create_table(
        "components",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="components_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="components_pk"),
        sa.UniqueConstraint("revision_id", "name", name="components_revision_id_name_uq"),
    )
    op.create_table(
        "definitions",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("expression", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="definitions_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="definitions_pk"),
        sa.UniqueConstraint("revision_id", "name", name="definitions_revision_id_name_uq"),
    )
    op.create_table(
        "designs",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("time_unit", sa.Text(), nullable=False),
        sa.Column("root", sa.Text(), nullable=True),
        sa.Column("dialect", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="designs_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="designs_pk"),
    )
    op.create_table(
        "events",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="events_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "name", name="events_pk"),
    )
    op.create_table(
        "parameters",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("value_expression", sa.Text(), nullable=True),
        sa.Column("uncertainty", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="parameters_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="parameters_pk"),
        sa.UniqueConstraint("revision_id", "name", name="parameters_revision_id_name_uq"),
    )
    op.create_table(
        "repair_units",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="repair_units_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="repair_units_pk"),
        sa.UniqueConstraint("revision_id", "name", name="repair_units_revision_id_name_uq"),
    )
    op.create_table(
        "restrictions",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="restrictions_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="restrictions_pk"),
        sa.UniqueConstraint("revision_id", "name", name="restrictions_revision_id_name_uq"),
    )
    op.create_table(
        "results",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("revision_id", sa.Integer(), nullable=False),
        sa.Column("analysis", sa.Text(), nullable=False),
        sa.Column("created", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="results_revision_id_fk"),
        sa.PrimaryKeyConstraint("id", name="results_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("results_revision_id_ix", "results", ["revision_id"], unique=False)
    op.create_table(
        "rules",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("bag", sa.Text(), nullable=False),
        sa.Column("rate", sa.Double(), nullable=True),
        sa.Column("rate_expression", sa.Text(), nullable=True),
        sa.Column("guard", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="rules_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="rules_pk"),
        sa.UniqueConstraint("revision_id", "name", name="rules_revision_id_name_uq"),
    )
    op.create_table(
        "scenarios",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("system", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="scenarios_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="scenarios_pk"),
        sa.UniqueConstraint("revision_id", "name", name="scenarios_revision_id_name_uq"),
    )
    op.create_table(
        "systems",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("serial", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="systems_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="systems_pk"),
    )
    op.create_table(
        "bags_members",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "fault"], ["events.revision_id", "events.name"], name="bags_members_revision_id_fault_fk"
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["bags.revision_id", "bags.position"],
            name="bags_members_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="bags_members_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="bags_members_pk"),
    )
    op.create_index("bags_members_revision_id_fault_ix", "bags_members", ["revision_id", "fault"], unique=False)
    op.create_index(
        "bags_members_revision_id_owner_position_ix", "bags_members", ["revision_id", "owner_position"], unique=False
    )
    op.create_table(
        "compositions",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("parent", sa.Text(), nullable=False),
        sa.Column("child", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "child"],
            ["components.revision_id", "components.name"],
            name="compositions_revision_id_child_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "parent"],
            ["components.revision_id", "components.name"],
            name="compositions_revision_id_parent_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="compositions_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="compositions_pk"),
    )
    op.create_index("compositions_revision_id_child_ix", "compositions", ["revision_id", "child"], unique=False)
    op.create_index("compositions_revision_id_parent_ix", "compositions", ["revision_id", "parent"], unique=False)
    op.create_table(
        "dependencies",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("probability_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "trigger"],
            ["events.revision_id", "events.name"],
            name="dependencies_revision_id_trigger_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="dependencies_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="dependencies_pk"),
        sa.UniqueConstraint("revision_id", "name", name="dependencies_revision_id_name_uq"),
    )
    op.create_index("dependencies_revision_id_trigger_ix", "dependencies", ["revision_id", "trigger"], unique=False)
    op.create_table(
        "error_modes",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("failure", sa.Text(), nullable=False),
        sa.Column("activation", sa.Text(), nullable=False),
        sa.Column("delay", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "activation"],
            ["events.revision_id", "events.name"],
            name="error_modes_revision_id_activation_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "failure"], ["events.revision_id", "events.name"], name="error_modes_revision_id_failure_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="error_modes_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="error_modes_pk"),
        sa.UniqueConstraint("revision_id", "name", name="error_modes_revision_id_name_uq"),
    )
    op.create_index("error_modes_revision_id_activation_ix", "error_modes", ["revision_id", "activation"], unique=False)
    op.create_index("error_modes_revision_id_failure_ix", "error_modes", ["revision_id", "failure"], unique=False)
    op.create_table(
        "external_faults",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="external_faults_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="external_faults_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="external_faults_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="external_faults_pk"),
    )
    op.create_index(
        "external_faults_revision_id_component_ix", "external_faults", ["revision_id", "component"], unique=False
    )
    op.create_index("external_faults_revision_id_name_ix", "external_faults", ["revision_id", "name"], unique=False)
    op.create_table(
        "failures",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="failures_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="failures_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="failures_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="failures_pk"),
    )
    op.create_index("failures_revision_id_component_ix", "failures", ["revision_id", "component"], unique=False)
    op.create_index("failures_revision_id_name_ix", "failures", ["revision_id", "name"], unique=False)
    op.create_table(
        "faults",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("law", sa.Text(), nullable=True),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("probability_expression", sa.Text(), nullable=True),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("dormancy", sa.Double(), nullable=True),
        sa.Column("dormancy_expression", sa.Text(), nullable=True),
        sa.Column("dormant_law", sa.Text(), nullable=True),
        sa.Column("restoration", sa.Double(), nullable=True),
        sa.Column("restoration_expression", sa.Text(), nullable=True),
        sa.Column("transient", sa.Boolean(), nullable=False),
        sa.Column("repair", sa.Text(), nullable=True),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="faults_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="faults_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="faults_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="faults_pk"),
    )
    op.create_index("faults_revision_id_component_ix", "faults", ["revision_id", "component"], unique=False)
    op.create_index("faults_revision_id_name_ix", "faults", ["revision_id", "name"], unique=False)
    op.create_table(
        "gates",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("k", sa.Integer(), nullable=True),
        sa.Column("inclusive", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="gates_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="gates_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="gates_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="gates_pk"),
    )
    op.create_index("gates_revision_id_component_ix", "gates", ["revision_id", "component"], unique=False)
    op.create_index("gates_revision_id_name_ix", "gates", ["revision_id", "name"], unique=False)
    op.create_table(
        "house_events",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("value", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="house_events_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="house_events_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="house_events_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="house_events_pk"),
    )
    op.create_index("house_events_revision_id_component_ix", "house_events", ["revision_id", "component"], unique=False)
    op.create_index("house_events_revision_id_name_ix", "house_events", ["revision_id", "name"], unique=False)
    op.create_table(
        "modes",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("when", sa.Text(), nullable=False),
        sa.Column("speed", sa.Double(), nullable=True),
        sa.Column("speed_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "when"], ["events.revision_id", "events.name"], name="modes_revision_id_when_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="modes_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="modes_pk"),
        sa.UniqueConstraint("revision_id", "name", name="modes_revision_id_name_uq"),
    )
    op.create_index("modes_revision_id_when_ix", "modes", ["revision_id", "when"], unique=False)
    op.create_table(
        "outcomes",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("probability_expression", sa.Text(), nullable=True),
        sa.Column("repair", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="outcomes_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "fault"], ["events.revision_id", "events.name"], name="outcomes_revision_id_fault_fk"
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "name"], ["events.revision_id", "events.name"], name="outcomes_revision_id_name_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="outcomes_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="outcomes_pk"),
    )
    op.create_index("outcomes_revision_id_component_ix", "outcomes", ["revision_id", "component"], unique=False)
    op.create_index("outcomes_revision_id_fault_ix", "outcomes", ["revision_id", "fault"], unique=False)
    op.create_index("outcomes_revision_id_name_ix", "outcomes", ["revision_id", "name"], unique=False)
    op.create_table(
        "propagations",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("failure", sa.Text(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("probability_expression", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "failure"],
            ["events.revision_id", "events.name"],
            name="propagations_revision_id_failure_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "fault"], ["events.revision_id", "events.name"], name="propagations_revision_id_fault_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="propagations_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="propagations_pk"),
    )
    op.create_index("propagations_revision_id_failure_ix", "propagations", ["revision_id", "failure"], unique=False)
    op.create_index("propagations_revision_id_fault_ix", "propagations", ["revision_id", "fault"], unique=False)
    op.create_table(
        "repair_units_faults",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["repair_units.revision_id", "repair_units.position"],
            name="repair_units_faults_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"],
            ["events.revision_id", "events.name"],
            name="repair_units_faults_revision_id_value_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="repair_units_faults_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="repair_units_faults_pk"),
    )
    op.create_index(
        "repair_units_faults_revision_id_owner_position_ix",
        "repair_units_faults",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_index(
        "repair_units_faults_revision_id_value_ix", "repair_units_faults", ["revision_id", "value"], unique=False
    )
    op.create_table(
        "restrictions_inputs",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["restrictions.revision_id", "restrictions.position"],
            name="restrictions_inputs_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"],
            ["events.revision_id", "events.name"],
            name="restrictions_inputs_revision_id_value_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="restrictions_inputs_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="restrictions_inputs_pk"),
    )
    op.create_index(
        "restrictions_inputs_revision_id_owner_position_ix",
        "restrictions_inputs",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_index(
        "restrictions_inputs_revision_id_value_ix", "restrictions_inputs", ["revision_id", "value"], unique=False
    )
    op.create_table(
        "result_options",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["results.id"], name="result_options_result_id_fk"),
        sa.PrimaryKeyConstraint("result_id", "name", name="result_options_pk"),
    )
    op.create_table(
        "result_series",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("series", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("is_list", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["results.id"], name="result_series_result_id_fk"),
        sa.PrimaryKeyConstraint("result_id", "series", name="result_series_pk"),
    )
    op.create_table(
        "scenarios_injections",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=False),
        sa.Column("law", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["revision_id", "fault"],
            ["events.revision_id", "events.name"],
            name="scenarios_injections_revision_id_fault_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["scenarios.revision_id", "scenarios.position"],
            name="scenarios_injections_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="scenarios_injections_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="scenarios_injections_pk"),
    )
    op.create_index(
        "scenarios_injections_revision_id_fault_ix", "scenarios_injections", ["revision_id", "fault"], unique=False
    )
    op.create_index(
        "scenarios_injections_revision_id_owner_position_ix",
        "scenarios_injections",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_table(
        "systems_components",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("serial", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "component"],
            ["components.revision_id", "components.name"],
            name="systems_components_revision_id_component_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["systems.revision_id", "systems.position"],
            name="systems_components_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="systems_components_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="systems_components_pk"),
    )
    op.create_index(
        "systems_components_revision_id_component_ix", "systems_components", ["revision_id", "component"], unique=False
    )
    op.create_index(
        "systems_components_revision_id_owner_position_ix",
        "systems_components",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_table(
        "tops",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"], ["events.revision_id", "events.name"], name="tops_revision_id_value_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="tops_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="tops_pk"),
    )
    op.create_index("tops_revision_id_value_ix", "tops", ["revision_id", "value"], unique=False)
    op.create_table(
        "dependencies_dependents",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["dependencies.revision_id", "dependencies.position"],
            name="dependencies_dependents_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"],
            ["events.revision_id", "events.name"],
            name="dependencies_dependents_revision_id_value_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="dependencies_dependents_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="dependencies_dependents_pk"),
    )
    op.create_index(
        "dependencies_dependents_revision_id_owner_position_ix",
        "dependencies_dependents",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_index(
        "dependencies_dependents_revision_id_value_ix",
        "dependencies_dependents",
        ["revision_id", "value"],
        unique=False,
    )
    op.create_table(
        "dependencies_within",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["dependencies.revision_id", "dependencies.position"],
            name="dependencies_within_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"],
            ["events.revision_id", "events.name"],
            name="dependencies_within_revision_id_value_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="dependencies_within_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="dependencies_within_pk"),
    )
    op.create_index(
        "dependencies_within_revision_id_owner_position_ix",
        "dependencies_within",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_index(
        "dependencies_within_revision_id_value_ix", "dependencies_within", ["revision_id", "value"], unique=False
    )
    op.create_table(
        "faults_phase_map",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["faults.revision_id", "faults.position"],
            name="faults_phase_map_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="faults_phase_map_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="faults_phase_map_pk"),
    )
    op.create_index(
        "faults_phase_map_revision_id_owner_position_ix",
        "faults_phase_map",
        ["revision_id", "owner_position"],
        unique=False,
    )
    op.create_table(
        "gates_inputs",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["gates.revision_id", "gates.position"],
            name="gates_inputs_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"], ["events.revision_id", "events.name"], name="gates_inputs_revision_id_value_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="gates_inputs_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="gates_inputs_pk"),
    )
    op.create_index(
        "gates_inputs_revision_id_owner_position_ix", "gates_inputs", ["revision_id", "owner_position"], unique=False
    )
    op.create_index("gates_inputs_revision_id_value_ix", "gates_inputs", ["revision_id", "value"], unique=False)
    op.create_table(
        "modes_faults",
        sa.Column("revision_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("owner_position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision_id", "owner_position"],
            ["modes.revision_id", "modes.position"],
            name="modes_faults_revision_id_owner_position_fk",
        ),
        sa.ForeignKeyConstraint(
            ["revision_id", "value"], ["events.revision_id", "events.name"], name="modes_faults_revision_id_value_fk"
        ),
        sa.ForeignKeyConstraint(["revision_id"], ["revisions.id"], name="modes_faults_revision_id_fk"),
        sa.PrimaryKeyConstraint("revision_id", "position", name="modes_faults_pk"),
    )
    op.create_index(
        "modes_faults_revision_id_owner_position_ix", "modes_faults", ["revision_id", "owner_position"], unique=False
    )
    op.create_index("modes_faults_revision_id_value_ix", "modes_faults", ["revision_id", "value"], unique=False)
    op.create_table(
        "result_values",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("series", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Double(), nullable=True),
        sa.Column("literal", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["result_id", "series"],
            ["result_series.result_id", "result_series.series"],
            name="result_values_result_id_series_fk",
        ),
        sa.PrimaryKeyConstraint("result_id", "series", "position", name="result_values_pk"),
    )

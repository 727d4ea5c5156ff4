"""Jobs that are kept, jobs with indicators, and callbacks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("keep", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("has_indicators", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("callback_url", sa.Text),
        sa.Column("callback_status", sa.Text),
        sa.Column("callback_attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("callback_last_error", sa.Text),
        sa.Column("callback_next_attempt_at", sa.Double),
    ):
        op.add_column("jobs", column)
    op.create_index("jobs_by_callback", "jobs", ["callback_next_attempt_at"])

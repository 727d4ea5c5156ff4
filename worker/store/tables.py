"""The tables. A change here needs a migration. Times are seconds since 1970."""

import sqlalchemy as sa

metadata = sa.MetaData()

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # The name of the API key; empty for a service without keys.
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("error", sa.JSON(none_as_null=True)),
    sa.Column("version", sa.Text, nullable=False),
    # [shards, estimated seconds] for each stage; null until a worker has planned the job.
    sa.Column("plan", sa.JSON(none_as_null=True)),
    sa.Column("spent_seconds", sa.Double, nullable=False),
    sa.Column("keep_seconds", sa.Double, nullable=False),
    # Of the jobs with a shard waiting, the one with the earliest turn is served next.
    sa.Column("turn_at", sa.Double, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("expires_at", sa.Double),
    sa.Column("keep", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("has_indicators", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("callback_url", sa.Text),
    sa.Column("callback_status", sa.Text),
    sa.Column("callback_attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("callback_last_error", sa.Text),
    # Null until the job ends, and again once its callback is delivered or given up.
    sa.Column("callback_next_attempt_at", sa.Double),
    sa.Index("jobs_by_owner", "owner", "created_at", "id"),
    sa.Index("jobs_by_status", "status", "turn_at"),
    sa.Index("jobs_by_expiry", "expires_at"),
    sa.Index("jobs_by_callback", "callback_next_attempt_at"),
    sa.Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
)

# The unfinished shards of each open job's current stage. One with no holder is waiting.
shards = sa.Table(
    "shards",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("stage", sa.Integer, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("holder", sa.Text),
    sa.Column("leased_until", sa.Double),
    sa.Index("shards_by_lease", "leased_until"),
)

blobs = sa.Table(
    "blobs",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("chunk", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("version", sa.Text, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)

# Totals for the metrics, which must outlast the jobs and the processes that they count.
tallies = sa.Table(
    "tallies",
    metadata,
    sa.Column("event", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("up_to_seconds", sa.Double, primary_key=True),
    sa.Column("times", sa.BigInteger, nullable=False),
    sa.Column("seconds", sa.Double, nullable=False),
)

# The production instance, shared by the code location, the daemon and the webserver.

telemetry:
  enabled: false
nux:
  enabled: false

storage:
  postgres:
    postgres_db:
      scheme: postgresql+psycopg2 # SQLAlchemy's default driver is not the one that Dagster installs
      hostname: { env: LTO_POSTGRES_HOST }
      port: { env: LTO_POSTGRES_PORT }
      db_name: { env: LTO_POSTGRES_DB }
      username: { env: LTO_POSTGRES_USER }
      password: { env: LTO_POSTGRES_PASSWORD }

local_artifact_storage:
  module: dagster._core.storage.root
  class: LocalArtifactStorage
  config:
    base_dir: { env: LTO_DAGSTER_FILES }
compute_logs:
  module: dagster._core.storage.local_compute_log_manager
  class: LocalComputeLogManager
  config:
    base_dir: { env: LTO_DAGSTER_FILES }

concurrency:
  runs:
    # Memory is this many times the peak of one run.
    max_concurrent_runs: 2
    # Backfills take one place at most, which leaves the other to the night's runs.
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 1

# A run that never starts or never ends is failed, which raises an alert and frees its place.
run_monitoring:
  enabled: true
  start_timeout_seconds: 600
  max_runtime_seconds: 18000

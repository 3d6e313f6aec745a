# The settings of a Dagster instance on one machine. A new home gets a copy, which is yours to edit.

telemetry:
  enabled: false
nux:
  enabled: false

concurrency:
  runs:
    # Memory is this many times the peak of one run.
    max_concurrent_runs: 2
    # Backfills take one place at most, which leaves the other to the night's runs.
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 1

# A run that is killed while it starts is failed, which raises an alert and frees its day.
run_monitoring:
  enabled: true
  start_timeout_seconds: 600

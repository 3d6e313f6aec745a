name: lto-reports

x-environment: &environment
  LTO_POSTGRES_HOST: postgres
  LTO_POSTGRES_PORT: "5432"
  LTO_POSTGRES_DB: dagster
  LTO_POSTGRES_USER: dagster
  LTO_POSTGRES_PASSWORD: ${LTO_POSTGRES_PASSWORD:?set it in infra/.env}
  LTO_CODE_HOST: code
  LTO_CODE_PORT: "4000"

x-dagster: &dagster
  build:
    context: ..
    dockerfile: infra/Dockerfile
  init: true
  restart: unless-stopped
  volumes:
    - dagster:/var/lib/dagster
  depends_on:
    code: { condition: service_healthy }

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: dagster
      POSTGRES_USER: dagster
      POSTGRES_PASSWORD: ${LTO_POSTGRES_PASSWORD:?set it in infra/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dagster]
      interval: 5s
      retries: 12

  # Runs, schedules and sensors execute here, so only this service is given the data and the AWS settings.
  code:
    <<: *dagster
    command: [dagster, code-server, start, --module-name, lto_assets.definitions]
    env_file: .env
    environment:
      <<: *environment
      DAGSTER_CODE_SERVER_HOST: 0.0.0.0
      DAGSTER_CODE_SERVER_PORT: "4000"
      AWS_CONFIG_FILE: /etc/lto/aws/config
    volumes:
      - dagster:/var/lib/dagster
      - ${LTO_HOST_HOME:?set it in infra/.env}:/var/lib/lto
      - ./aws:/etc/lto/aws:ro
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -m, lto_assets.health, "4000"]
      interval: 30s
      start_period: 60s

  daemon:
    <<: *dagster
    command: [dagster-daemon, run, --workspace, workspace.yaml]
    environment: *environment
    healthcheck:
      test: [CMD, dagster-daemon, liveness-check]
      interval: 60s
      start_period: 60s

  webserver:
    <<: *dagster
    command: [dagster-webserver, --workspace, workspace.yaml]
    environment:
      <<: *environment
      DAGSTER_WEBSERVER_HOST: 0.0.0.0
      DAGSTER_WEBSERVER_PORT: "3000"
    ports:
      - 127.0.0.1:3000:3000 # the UI has no login

volumes:
  postgres:
  dagster:

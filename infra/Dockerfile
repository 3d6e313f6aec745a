# One image for the code location, the daemon and the webserver. Build it from the repository's root.
FROM python:3.11-slim

ARG EXTRAS=postgres,cluster
COPY pyproject.toml constraints.txt README.md /src/
COPY lto_reports /src/lto_reports
COPY assets /src/assets
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[${EXTRAS}]" && rm -r /src

ENV DAGSTER_HOME=/opt/dagster DAGSTER_DISABLE_TELEMETRY=1
ENV LTO_HOME=/var/lib/lto LTO_DAGSTER_FILES=/var/lib/dagster
COPY infra/dagster.yaml infra/workspace.yaml /opt/dagster/
# A copy keeps its mode, and a clone made under a strict umask is readable only by its owner.
RUN chmod a+r /opt/dagster/*.yaml
RUN useradd --uid 10001 --create-home lto && install -d -o lto /var/lib/lto /var/lib/dagster

USER lto
WORKDIR /opt/dagster

# From the repository's root: docker build -f deploy/Dockerfile -t regionalsim .
FROM python:3.12-slim

# rasterio's wheels need expat, and cron times need the time zones.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 tzdata \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY regionalsim /source/regionalsim
COPY grids /source/grids
COPY flows /source/flows
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[s3,gefs]"

RUN useradd --create-home --uid 1000 regionalsim \
    && mkdir -p /data/out /prefect \
    && chown -R regionalsim /data /prefect
USER regionalsim
WORKDIR /data
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false \
    NUMBA_CACHE_DIR=/data/compiled

CMD ["regionalsim", "serve", "--config", "/etc/regionalsim/regionalsim.toml", "--out", "/data/out", "--archive", "/data/archive"]

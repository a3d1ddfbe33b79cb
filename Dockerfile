FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends coinor-cbc glpk-utils \
    && rm -rf /var/lib/apt/lists/*

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/constraints.txt /source

RUN useradd --create-home --uid 10001 fieldplan \
    && install --directory --owner fieldplan --group fieldplan /data /var/cache/fieldplan
USER 10001
WORKDIR /data
ENV FIELDPLAN_DATA_DIR=/data NUMBA_CACHE_DIR=/var/cache/fieldplan
# On a processor of another model, the first worker to start compiles again.
RUN fieldplan compile

EXPOSE 8000
# Beyond loopback the service asks for FIELDPLAN_API_KEYS, or FIELDPLAN_ALLOW_UNAUTHENTICATED=1.
CMD ["fieldplan", "serve", "--host", "0.0.0.0", "--port", "8000"]

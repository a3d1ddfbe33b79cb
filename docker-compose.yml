# docker compose up --build, then open http://127.0.0.1:8000. See docs/operations.md.
name: fieldplan

x-fieldplan: &fieldplan
  build: .
  # Reaps the solvers of a solve that was killed.
  init: true
  environment:
    FIELDPLAN_DATABASE_URL: postgresql://fieldplan@postgres:5432/fieldplan
    # Not in the URL, where some characters would need escapes.
    PGPASSWORD: ${POSTGRES_PASSWORD:-fieldplan}
    FIELDPLAN_BROKER_URL: redis://redis:6379/0
    FIELDPLAN_API_KEYS: ${FIELDPLAN_API_KEYS:-}
    FIELDPLAN_WEBHOOKS: ${FIELDPLAN_WEBHOOKS:-}
    FIELDPLAN_ALLOWED_HOSTS: ${FIELDPLAN_ALLOWED_HOSTS:-}
    # In its container the API must listen on every interface. It is published on loopback alone;
    # set FIELDPLAN_API_KEYS before you change that.
    FIELDPLAN_ALLOW_UNAUTHENTICATED: "1"

x-long-running: &long-running
  restart: unless-stopped
  # Time to hand running jobs back to the queue.
  stop_grace_period: 30s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: [*fieldplan, *long-running]
    command: [fieldplan, serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:${FIELDPLAN_PORT:-8000}:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import *; build_opener(ProxyHandler({})).open("http://127.0.0.1:8000/readyz")
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: [*fieldplan, *long-running]
    command: [fieldplan, worker]
    healthcheck:
      test: [CMD, fieldplan, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 60s

  migrate:
    <<: *fieldplan
    command: [fieldplan, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: fieldplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-fieldplan}
      POSTGRES_DB: fieldplan
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new database answers on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, fieldplan]
      interval: 5s
      timeout: 5s
      start_period: 30s

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing is saved: the database knows every job, and lost messages are sent again.
    command: [redis-server, --port, "6379", --save, "", --maxmemory-policy, noeviction]
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 5s
      timeout: 5s

volumes:
  database:

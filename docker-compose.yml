# Put POSTGRES_PASSWORD, REDIS_PASSWORD and RATECAST_API_KEYS in .env, then:
#   docker compose up --build --detach --scale worker=4
# Put the keys in single quotes there, or Compose cuts them at a $.
# The passwords go into URLs, so keep to letters and digits. See docs/operations/service.md.
name: ratecast

x-ratecast: &ratecast
  build: .
  # Any other RATECAST_* setting can stand there too.
  env_file: .env
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy
  init: true
  restart: unless-stopped
  # Longer than RATECAST_DRAIN_SECONDS.
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

x-servers: &servers
  RATECAST_DATABASE_URL: postgresql://ratecast:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/ratecast
  RATECAST_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

services:
  api:
    <<: *ratecast
    command: [ratecast, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *servers
      RATECAST_API_KEYS: ${RATECAST_API_KEYS:?set it in .env, as name:key}
    ports:
      - ${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import *; build_opener(ProxyHandler({})).open("http://127.0.0.1:8000/readyz")
      interval: 15s
      timeout: 15s
      start_period: 5m

  worker:
    <<: *ratecast
    command: [ratecast, worker]
    environment:
      <<: *servers
      RATECAST_API_KEYS: ""
      # One core for each container, so that --scale sets the number of cores.
      RATECAST_WORKERS: ${RATECAST_WORKERS:-1}
    volumes:
      - kernels:/var/cache/ratecast
    healthcheck:
      test: [CMD, ratecast, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 5m

  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: ratecast
      POSTGRES_DB: ratecast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets itself up, a server that will restart answers on the socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, ratecast]
      interval: 5s
      start_period: 1m
    restart: unless-stopped
    logging: *logging

  redis:
    image: redis:7.2-bookworm
    # It holds only wake-ups, which the API sends again, so nothing is saved.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
    restart: unless-stopped
    logging: *logging

volumes:
  database:
  kernels:

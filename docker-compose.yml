# `make compose-run` writes .env and solves the example. See docs/operations.md.
name: flowfront

x-flowfront: &flowfront
  image: flowfront
  pull_policy: never
  build:
    context: .
    dockerfile: deploy/Dockerfile
  # Your own ids, so that the files in ./runs are yours.
  user: ${FLOWFRONT_USER:-10001:10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Every service sees the data under the same paths.
  volumes:
    - ./examples:/data/examples:ro
    - ./runs:/data/runs
    # On disk and not in memory: large job tables are grouped here.
    - /tmp
  depends_on:
    redis:
      condition: service_healthy

x-broker: &broker
  FLOWFRONT_BROKER: redis://redis:6379/0
  FLOWFRONT_BROKER_PASSWORD: ${FLOWFRONT_BROKER_PASSWORD:?run make .env}

x-health: &health
  test: [CMD, flowfront, health, --max-age, "60"]
  interval: 30s
  timeout: 10s
  start_period: 30s

services:
  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --port
      - "6379"
      - --requirepass
      - ${FLOWFRONT_BROKER_PASSWORD:?run make .env}
      - --maxmemory
      - 1gb
      - --maxmemory-policy
      - noeviction
      # The run directory is the only truth, so nothing here is worth saving.
      - --save
      - ""
    environment:
      REDISCLI_AUTH: ${FLOWFRONT_BROKER_PASSWORD:?run make .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      timeout: 2s
      retries: 15
    read_only: true
    restart: unless-stopped

  worker:
    <<: *flowfront
    command: [worker, --root, /data, --events]
    environment:
      <<: *broker
      FLOWFRONT_HEALTH_FILE: /tmp/worker.alive
    healthcheck: *health
    stop_grace_period: 2m
    restart: unless-stopped

  producer:
    <<: *flowfront
    command:
      - run
      - /data/examples/collection.parquet
      - --out
      - /data/runs/compose
      - --group-by
      - scenario
    environment: *broker
    depends_on:
      redis:
        condition: service_healthy
      worker:
        condition: service_started

  scheduler:
    <<: *flowfront
    command: [schedule, /data/examples/plans.toml]
    environment:
      <<: *broker
      FLOWFRONT_HEALTH_FILE: /tmp/scheduler.alive
    healthcheck: *health
    stop_grace_period: 30s
    restart: unless-stopped

  flower:
    <<: *flowfront
    profiles: [flower]
    entrypoint: [celery]
    command: [flower, --address=0.0.0.0, --port=5555]
    environment:
      CELERY_BROKER_URL: redis://:${FLOWFRONT_BROKER_PASSWORD:?run make .env}@redis:6379/0
      FLOWER_BASIC_AUTH: flowfront:${FLOWER_PASSWORD:?run make .env}
    volumes: []
    ports: ["127.0.0.1:5555:5555"]
    restart: unless-stopped

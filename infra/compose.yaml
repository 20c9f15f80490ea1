# Prefect on PostgreSQL, a Prefect worker, and a Dask cluster. See docs/operations.md.
#   export CATALOG=/folder/with/backstock.toml POSTGRES_PASSWORD=... PREFECT_PASSWORD=...
#   docker compose -f infra/compose.yaml up -d        # with --profile gpu for a GPU worker
# The catalog's config needs, under [compute]: scheduler = "tcp://scheduler:8786"
# Secrets for its sources go in secrets.env beside it, or in the file that SECRETS names.
name: backstock

# The service `server` builds this image, for all.
x-backstock: &backstock
  image: backstock
  pull_policy: never
  init: true
  restart: unless-stopped

x-quiet: &quiet
  DO_NOT_TRACK: "1"
  PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
  PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"

x-client: &client
  <<: *backstock
  environment:
    <<: *quiet
    PREFECT_API_URL: http://server:4200/api
    PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set a password for the Prefect UI}
    # Under its own name it would hide the one in secrets.env, even when it is not set.
    EXPORTED_WEBHOOK_URL: ${BACKSTOCK_WEBHOOK_URL:-}
  env_file:
    - path: ${SECRETS:-${CATALOG}/secrets.env}
      required: false
  volumes:
    - ${CATALOG:?name the folder that holds backstock.toml}:/catalog

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password for PostgreSQL}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *backstock
    build: { context: .., dockerfile: infra/Dockerfile }
    pull_policy: build
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      <<: *quiet
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set a password for the Prefect UI}
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set a password for PostgreSQL}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_UI_STATIC_DIRECTORY: /home/backstock/ui
    ports: ["127.0.0.1:4200:4200"]
    networks: [default, database]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 40

  deploy:
    <<: *client
    command: backstock deploy -c /catalog/backstock.toml --pool backstock
    restart: "no"
    depends_on:
      server: { condition: service_healthy }

  worker:
    <<: *client
    # Docker does not run `deploy` again after a reboot, and that is what makes up for a retrain
    # that was cut short. Status 1 is a server that is not up yet: the worker is started again.
    entrypoint:
      - /bin/sh
      - -c
      - |
        export BACKSTOCK_WEBHOOK_URL="$${EXPORTED_WEBHOOK_URL:-$$BACKSTOCK_WEBHOOK_URL}"
        backstock deploy -c /catalog/backstock.toml --pool backstock
        [ $$? != 1 ] && exec "$$@"
      - sh
    command: prefect worker start --pool backstock --type process --install-policy never --limit 4
    networks: [default, dask]
    depends_on:
      deploy: { condition: service_completed_successfully }

  # Dask runs whatever it is sent, and has no password, so its network is closed to the outside.
  scheduler:
    <<: *backstock
    command: dask scheduler --host 0.0.0.0 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    networks: [dask]

  dask-worker:
    <<: *backstock
    command: dask worker tcp://scheduler:8786 --nthreads 1 --memory-limit 0 --no-dashboard --dashboard-address 127.0.0.1:0
    networks: [dask]
    deploy: { replicas: 2 }

  dask-gpu:
    <<: *backstock
    profiles: [gpu]
    command: dask worker tcp://scheduler:8786 --nthreads 1 --memory-limit 0 --no-dashboard --dashboard-address 127.0.0.1:0 --resources GPU=1
    networks: [dask]
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: 1, capabilities: [gpu] }]

networks:
  database: { internal: true }
  dask: { internal: true }

volumes:
  postgres:

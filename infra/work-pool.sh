#!/usr/bin/env bash
# Joins a Prefect server that you run already: registers the catalogs, then works for their pool.
#   PREFECT_API_URL=http://HOST:4200/api infra/work-pool.sh north/backstock.toml south/backstock.toml
# Run it where Backstock is installed and the catalogs' files are. With a password on the server,
# set PREFECT_API_AUTH_STRING too.
set -euo pipefail

pool=${POOL:-backstock}
export DO_NOT_TRACK=1 PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false

configs=()
for config in "${@:-backstock.toml}"; do configs+=(-c "$config"); done
backstock deploy --pool "$pool" "${configs[@]}"

# A retrain uses every core, so catalogs take turns.
exec prefect worker start --pool "$pool" --type process --install-policy never --limit 1

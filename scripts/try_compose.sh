#!/usr/bin/env bash
# Starts docker-compose.yml under real Docker Compose, runs a job on it, and takes it down.
# It works on a copy of the last commit, under a name of its own, so it touches no deployment.
set -euo pipefail
folder=$(mktemp -d)
git -C "$(dirname "$0")/.." archive HEAD | tar -x -C "$folder"
cd "$folder"

key=$(openssl rand -hex 24)
export COMPOSE_PROJECT_NAME=ratecast-trial-$$ API_ADDRESS=127.0.0.1 API_PORT=0
export RATECAST_API_KEYS=trial:$key POSTGRES_PASSWORD=pg$key REDIS_PASSWORD=rd$key
touch .env

finish() {
    (($? == 0)) || docker compose logs --tail 100
    docker compose down --volumes --rmi local
    rm -rf "$folder"
}
trap finish EXIT

docker compose up --build --wait --scale worker=2
url=http://$(docker compose port api 8000)
example='import json, service.example as e; print(json.dumps(e.example_request("forecast")))'
docker compose exec -T api python -c "$example" |
    curl --silent --show-error --fail-with-body "$url/v1/forecasts" --data-binary @- \
        -H "Authorization: Bearer $key" -H "Content-Type: application/json" -H "Prefer: wait=60" |
    jq --exit-status '.status == "succeeded" and (.result.forecasts | length > 0)'

#!/usr/bin/env bash
# Forecast a file through the API with curl and jq: submit, poll, and save forecast.csv.
#   examples/client.sh service/example/synthetic_deaths.csv
set -euo pipefail

server=${RATECAST_SERVER:-http://localhost:8000}
request='{
  "hierarchy": {"dimensions": [["sex"], ["region", "state"]]},
  "columns": {"period": "year", "events": "deaths", "exposure": "population"},
  "per": 100000,
  "horizon": 10
}'

# Prints the answer, or else says why the service refused.
call() {
    local answer
    if answer=$(curl --silent --show-error --fail-with-body \
        --header "Authorization: Bearer ${RATECAST_KEY:-none}" "$server$1" "${@:2}"); then
        printf '%s\n' "$answer"
    else
        jq --raw-output .detail <<<"$answer" >&2
        return 1
    fi
}

job=$(call /v1/forecasts --form-string "request=$request" --form "file=@$1")
while [[ $(jq .finished_at <<<"$job") == null ]]; do
    sleep 1
    job=$(call "$(jq --raw-output .links.self <<<"$job")")
done
if [[ $(jq --raw-output .status <<<"$job") != succeeded ]]; then
    jq --raw-output '.error.detail // "The job was cancelled."' <<<"$job" >&2
    exit 1
fi

call "$(jq --raw-output .links.result <<<"$job")?format=csv" >forecast.csv
head -n 4 forecast.csv

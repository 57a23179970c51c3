#!/bin/sh
# One night: run the bench into ./results, keep the record, and show what changed.
# Usage: night.sh PROFILE [further options of bmscheck run]
nights=${BMSCHECK_NIGHTS:-$HOME/nights}
rm -rf results

bmscheck run "$@" --waivers waivers.toml --out results
status=$?

for record in results/*/results.json; do
    [ -f "$record" ] || continue
    mkdir -p "$nights"
    cp "$record" "$(mktemp -d "$nights/$(date +%F).XXXXXX")"
done
# The run's own status already holds any regression, and the first night has nothing to compare.
bmscheck compare "$nights" --out results || true
exit $status

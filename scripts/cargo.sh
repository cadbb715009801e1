#!/usr/bin/env bash
# Runs a cargo command with the features and headers of the server that PG_CONFIG names.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/common.sh
. scripts/common.sh

PGRX_PG_CONFIG_PATH=$pg_config exec cargo "$1" --locked --target-dir "$build_dir" \
    --no-default-features --features "pg$major" "${@:2}"

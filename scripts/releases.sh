#!/usr/bin/env bash
# Builds the library of each release from its commit, unless it is there already.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/common.sh
. scripts/common.sh

for release in 0.1.0:88af55e 0.2.0:095e229; do
    folder=target/releases/pg$major/${release%:*}
    [[ -e $folder/optrules.so ]] && continue
    mkdir -p "$folder/source"
    git archive "${release#*:}" | tar -x -C "$folder/source"
    "$folder/source/scripts/cargo.sh" build --release --lib
    cp "$folder/source/target/pg$major/release/liboptrules.so" "$folder/optrules.so"
    rm -rf "$folder/source"
done

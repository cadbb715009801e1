#!/usr/bin/env bash
# Builds the library and the package of each release from its commit, unless they are there already.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/common.sh
. scripts/common.sh

for release in 0.1.0:88af55e 0.2.0:095e229; do
    folder=target/releases/pg$major/${release%:*}
    [[ -e $folder/optrules.deb ]] && continue
    mkdir -p "$folder/source"
    git archive "${release#*:}" | tar -x -C "$folder/source"
    "$folder/source/scripts/package.sh"
    cp "$folder/source/target/pg$major/release/liboptrules.so" "$folder/optrules.so"
    cp "$folder"/source/target/*.deb "$folder/optrules.deb"
    rm -rf "$folder/source"
done

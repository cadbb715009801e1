#!/usr/bin/env bash
# Installs a release build into the server that PG_CONFIG names, under DESTDIR if that is set.
# With --no-build, and under a sudo that hides cargo, it installs the last build.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ ${1:-} != --no-build ]] && { command -v cargo >/dev/null || [[ -z ${SUDO_USER:-} ]]; }; then
    scripts/deps.sh build
    scripts/cargo.sh build --release --lib
fi
# shellcheck source=scripts/common.sh
. scripts/common.sh

library=$build_dir/release/liboptrules.so
[[ -f $library ]] || { echo "There is no build yet. Run make first." >&2 && exit 1; }
lib_dir=${DESTDIR:-}$("$pg_config" --pkglibdir)
extension_dir=${DESTDIR:-}$("$pg_config" --sharedir)/extension

as_root=()
if ! mkdir -p "$lib_dir" "$extension_dir" 2>/dev/null || [[ ! -w $lib_dir || ! -w $extension_dir ]]; then
    if ! sudo -n true 2>/dev/null; then
        printf 'The build is done, but you may not write to %s. Run:\n' "$lib_dir" >&2
        printf '    sudo PG_CONFIG=%q scripts/install.sh --no-build\n' "$pg_config" >&2
        exit 1
    fi
    as_root=(sudo)
fi
"${as_root[@]}" install -D -m 755 "$library" "$lib_dir/optrules.so"
"${as_root[@]}" install -D -m 644 -t "$extension_dir" optrules.control sql/optrules--*.sql
echo "Installed optrules $version for PostgreSQL $major. In a database, run: CREATE EXTENSION optrules;"

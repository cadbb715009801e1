#!/usr/bin/env bash
# Installs what the named needs lack, or says what to install where it may not.
# Python packages go to target/venv: python:GROUP stands for scripts/requirements/GROUP.txt.
set -euo pipefail
cd "$(dirname "$0")/.."

pg_config=${PG_CONFIG:-pg_config}
venv=target/venv
packages=()
groups=()

has() { command -v "$1" >/dev/null; }
pg() { "$pg_config" "$1" 2>/dev/null || true; }
has_file() { compgen -G "$1" >/dev/null; }

# Debian names server packages by major version. With no pg_config yet, take its default one.
pg_package() {
    local major
    major=$(pg --version | sed -nE 's/^PostgreSQL ([0-9]+).*/\1/p')
    if [[ -n $major ]]; then echo "$1-$major"; else echo "$2"; fi
}

need() {
    case $1 in
    make) has make || packages+=(make) ;;
    shellcheck) has shellcheck || packages+=(shellcheck) ;;
    compiler)
        has cargo || { echo "Rust is needed: see https://rustup.rs" >&2 && exit 1; }
        has cc && has c++ || packages+=(build-essential)
        ;;
    build)
        need compiler
        if [[ $pg_config != pg_config ]] && ! has "$pg_config"; then
            echo "PG_CONFIG names $pg_config, which is not a program." >&2 && exit 1
        fi
        [[ -f $(pg --includedir-server)/postgres.h ]] ||
            packages+=("$(pg_package postgresql-server-dev postgresql-server-dev-all)")
        [[ -n ${LIBCLANG_PATH:-} ]] || has_file '/usr/lib/llvm-*/lib/libclang.so' ||
            has_file '/usr/lib*/libclang.so*' || packages+=(libclang-dev)
        ;;
    server) [[ -x $(pg --bindir)/initdb ]] || packages+=("$(pg_package postgresql postgresql)") ;;
    clients)
        has git || packages+=(git)
        has javac || packages+=(default-jdk-headless)
        [[ -f /usr/share/java/postgresql.jar ]] || packages+=(libpostgresql-jdbc-java)
        has_file '/usr/lib/*/odbc/psqlodbcw.so' || packages+=(odbc-postgresql)
        has_file '/usr/lib/*/libodbc.so.2' || packages+=(unixodbc)
        ;;
    browser)
        has "${CHROMIUM:-chromium}" || packages+=(chromium chromium-sandbox)
        # Labels are measured in a font with Chinese characters too.
        has fc-list && [[ -n $(fc-list :lang=zh) ]] || packages+=(fonts-wqy-microhei)
        ;;
    python) python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3-venv) ;;
    python:*) need python && groups+=("${1#python:}") ;;
    *) echo "unknown need: $1" >&2 && exit 2 ;;
    esac
}

# An upgrade of a server's package restarts its clusters. Left to itself, apt upgrades the server
# whenever it installs the headers, because both are built from one source package.
install=(apt-get install --no-upgrade --no-install-recommends -o APT::Get::Upgrade-By-Source-Package=false)

# Prints package names. Headers get the version of the installed server, where apt still has it.
match_server() {
    local name version
    for name in "$@"; do
        if [[ $name =~ ^postgresql-server-dev-([0-9]+)$ ]] &&
            version=$(dpkg-query --show --showformat '${Version}' "postgresql-${BASH_REMATCH[1]}") &&
            [[ -n $version && -n $(apt-cache show "$name=$version") ]]; then
            name+="=$version"
        fi 2>/dev/null
        echo "$name"
    done
}

install_packages() {
    local as_root=() versions plan
    if ! has apt-get; then
        echo "Install your system's counterparts of these Debian packages: $*" >&2 && exit 1
    elif ((EUID != 0)); then
        if ! sudo -n true 2>/dev/null; then
            printf 'Some packages are missing. Run this, then try again:\n' >&2
            printf '    sudo apt-get update && sudo %s %s\n' "${install[*]}" "$(match_server "$@" | xargs)" >&2
            exit 1
        fi
        as_root=(sudo)
    fi
    echo "Installing: $*"
    "${as_root[@]}" apt-get update -qq
    mapfile -t versions < <(match_server "$@")
    set -- "${versions[@]}"
    plan=$("${install[@]}" --simulate "$@")
    if grep -qE '^(Inst|Remv) postgresql-([0-9.]+|common) \[' <<<"$plan"; then
        printf 'That would change an installed PostgreSQL, and may restart its clusters.\n' >&2
        printf 'When that suits you, run this, then try again:\n    sudo %s %s\n' "${install[*]}" "$*" >&2
        exit 1
    fi
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive "${install[@]}" -qq --yes "$@" >/dev/null
}

for name in "$@"; do need "$name"; done
if ((${#packages[@]})); then
    mapfile -t packages < <(printf '%s\n' "${packages[@]}" | sort -u)
    install_packages "${packages[@]}"
fi

if [[ " $* " == *" python"* && ! -x $venv/bin/pip ]]; then python3 -m venv "$venv"; fi
for group in "${groups[@]}"; do
    wanted=scripts/requirements/$group.txt
    if ! cmp -s "$wanted" "$venv/$group.txt"; then
        echo "Installing Python packages for: $group"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted"
        cp "$wanted" "$venv/$group.txt"
    fi
done

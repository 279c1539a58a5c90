# What the scripts in this folder share. They source it, and then run from the top of the repository.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export CARGO_INCREMENTAL=0

# Announces a command, with the time so far, and runs it.
step() {
    printf '\n== [%d s] %s\n' "$SECONDS" "$*"
    "$@"
}

# Installs those of the Debian packages that are missing.
debian() {
    local package
    local -a missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get -o DPkg::Lock::Timeout=200 update -qq
    "${as_root[@]}" apt-get -o DPkg::Lock::Timeout=200 install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs conda-forge's packages in the folder that is named first, unless they are there.
conda_forge() {
    local -r prefix=$PWD/$1
    shift
    [[ ! -f $prefix/.installed ]] || return 0
    command -v micromamba >/dev/null || { echo "install micromamba, which is needed for: $*" >&2; return 1; }
    rm -rf "$prefix"
    micromamba create -q -y -p "$prefix" -c conda-forge "$@" >/dev/null
    touch "$prefix/.installed"
}

# Makes the folder that is named first a Python environment with the other arguments installed.
venv() {
    local -r folder=$1
    shift
    [[ ! -f $folder/.installed || $(<"$folder/.installed") != "$*" ]] || return 0
    python3 -c 'import ensurepip' 2>/dev/null || debian python3-venv
    python3 -m venv --clear "$folder"
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
    echo "$*" >"$folder/.installed"
}

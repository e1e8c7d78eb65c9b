# Sourced, from the project's root, by the scripts that set up a fresh machine.

QT_LIBRARIES="libgl1 libegl1 libgl1-mesa-dri libglib2.0-0 libfontconfig1 fonts-dejavu-core
libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"

# Install whichever of these Debian packages are missing. Elsewhere, do nothing.
need_debian_packages() {
    command -v apt-get >/dev/null || return 0
    local present missing=() package as_root=()
    present=$(dpkg-query -W -f='${db:Status-Abbrev} ${Package} ${Provides}\n' | grep '^ii')
    for package in "$@"; do
        grep -qF -e " $package " -e " $package," <<<"$present" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Make .venv, install the project into it with this extra, and put it on the PATH.
need_environment() {
    local python=${PYTHON:-python3} stamp=".venv/installed-$1" wanted
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "Python 3.11 or later is needed; name one with PYTHON=." >&2
        return 1
    fi
    if [ ! -x .venv/bin/pip ]; then
        "$python" -c 'import ensurepip' 2>/dev/null || need_debian_packages python3-venv
        "$python" -m venv .venv
    fi
    wanted=$(cat pyproject.toml constraints.txt | cksum)
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing napari-acuity[$1] into .venv" >&2
        .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[$1]"
        echo "$wanted" >"$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}

# Run a command under Xvfb, where there is one: Qt's offscreen platform has no OpenGL.
with_screen() {
    if command -v xvfb-run >/dev/null; then
        QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum --server-args="-screen 0 1366x768x24" "$@"
    else
        "$@"
    fi
}

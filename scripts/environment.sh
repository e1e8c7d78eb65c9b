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

# Print the path of the newest Python 3 on the PATH or in pyenv.
newest_python() {
    local python version
    for python in python3 python3.{11..19} "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python3; do
        version=$("$python" -c 'import sys; v = sys.version_info; print(v[1], v[2], v[3])' 2>/dev/null) &&
            [[ $version = *final ]] && echo "${version% *} $python"
    done | sort -k1,1n -k2,2n | tail -n 1 | cut -d ' ' -f 3-
}

# Print pip's constraints for these versions of the libraries: pinned, lowest or newest.
constraints_for() {
    case $1 in
    pinned) cat constraints.txt ;;
    lowest) grep -oE '"[A-Za-z][A-Za-z0-9_-]*(\[[a-z]+\])?>=[0-9.]+"' pyproject.toml |
        sed -E '/hatchling/d; s/"|\[.*\]//g; s/>=/==/' ;;
    newest) ;;
    *) echo "VERSIONS=$1 is not known; choose pinned, lowest or newest." >&2 && return 1 ;;
    esac
}

# Make an environment, install the project into it with an extra, and put it on the PATH.
# The pinned versions go into .venv, and the others into .venv-lowest and .venv-newest.
need_environment() {
    local extra=$1 versions=${2:-pinned} python=${PYTHON:-python3} folder=.venv constraints wanted
    local bin=bin
    [[ $OSTYPE != msys* && $OSTYPE != cygwin* ]] || bin=Scripts # Git Bash on Windows
    constraints=$(constraints_for "$versions")
    [ "$versions" = pinned ] || folder=.venv-$versions
    [ "$versions" != newest ] || python=${PYTHON:-$(newest_python)}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "Python 3.11 or later is needed; name one with PYTHON=." >&2
        return 1
    fi
    if [ ! -x "$folder/$bin/pip" ]; then
        "$python" -c 'import ensurepip' 2>/dev/null || need_debian_packages python3-venv
        "$python" -m venv "$folder"
    fi
    wanted=$(cat pyproject.toml - <<<"$constraints" | cksum)
    if [ "$(cat "$folder/installed-$extra" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing napari-acuity[$extra] into $folder" >&2
        echo "$constraints" >"$folder/constraints.txt"
        "$folder/$bin/python" -m pip install --quiet --no-compile \
            --constraint "$folder/constraints.txt" --editable ".[$extra]"
        echo "$wanted" >"$folder/installed-$extra"
    fi
    export PATH="$PWD/$folder/$bin:$PATH"
    unset PYTHONDONTWRITEBYTECODE # modules are compiled once, when they are first imported
}

# Run a command under Xvfb, where there is one: Qt's offscreen platform has no OpenGL.
with_screen() {
    if command -v xvfb-run >/dev/null; then
        QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum --server-args="-screen 0 1366x768x24" "$@"
    else
        "$@"
    fi
}

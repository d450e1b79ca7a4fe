# Sourced by scripts/run and scripts/test: installs what is missing, and says so first.
# shellcheck shell=sh

root=$(cd "$(dirname "$0")/.." && pwd)
venv=$root/.venv

say() { printf 'ptt: %s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# install_packages DEBIAN_NAMES [FEDORA_NAMES ARCH_NAMES]
install_packages() {
    # shellcheck disable=SC2086
    if have apt-get; then
        say "installing system packages with apt-get: $1"
        as_root apt-get update -qq || true
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $1
    elif have dnf && [ -n "${2-}" ]; then
        say "installing system packages with dnf: $2"
        as_root dnf install -y $2
    elif have pacman && [ -n "${3-}" ]; then
        say "installing system packages with pacman: $3"
        as_root pacman -S --needed --noconfirm $3
    else
        false
    fi >&2 </dev/null || { say "could not install $1: install the equivalent yourself"; return 1; }
}

# The packages for macOS and Windows carry their own copies of these.
ensure_libraries() {
    [ "$(uname)" = Linux ] || return 0
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null || true)
    case $known in *libopus.so*) ;; *) install_packages libopus0 opus opus || exit 1 ;; esac
    case $known in *libportaudio.so*) ;; *) install_packages libportaudio2 portaudio portaudio || true ;; esac
}

find_python() {
    for python in "${PYTHON-python3}" python3.14 python3.13 python3.12 python3.11; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return
    done
    say "Python 3.11 or later is needed: install it, or name it in PYTHON"
    exit 1
}

# ensure_environment EXTRA: a virtual environment with this checkout in it. Once made, it needs no network.
ensure_environment() {
    stamp=$venv/installed-$1
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && [ -x "$venv/bin/python" ] && return
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        find_python
        "$python" -c 'import ensurepip' 2>/dev/null || install_packages python3-venv || exit 1
        # On a Raspberry Pi, the GPIO library comes from the system.
        if on_a_pi; then "$python" -m venv --clear --system-site-packages "$venv"; else "$python" -m venv --clear "$venv"; fi
    fi
    say "installing Python packages into $venv"
    spec=$root
    [ "$1" = core ] || spec="${root}[$1]"
    if ! pip_install "$spec"; then
        say "some packages may have to be compiled here"
        install_packages "gcc libc6-dev python3-dev libffi-dev libsrtp2-dev libsndfile1" || exit 1
        pip_install "$spec" || exit 1
    fi
    # Where it has no wheel, the radio does without noise suppression and says so.
    "$venv/bin/python" -c 'import pywebrtc_audio' 2>/dev/null || pip_install "${root}[noise]" --only-binary pywebrtc-audio 2>/dev/null || true
    for done_with in core "$1"; do echo "$wanted" >"$venv/installed-$done_with"; done
}

pip_install() { "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$@" >&2 </dev/null; }
on_a_pi() { grep -qs "Raspberry Pi" /proc/device-tree/model; }

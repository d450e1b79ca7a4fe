# Sourced by the scripts beside it: installs what is missing, and says so first.
# shellcheck shell=sh

root=$(cd "$(dirname "${script-$0}")/.." && pwd)
venv=$root/.venv

say() { printf 'ptt: %s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else have sudo && sudo "$@"; fi
}

# install_packages DEBIAN_NAMES [FEDORA_NAMES ARCH_NAMES]
install_packages() {
    if have apt-get; then
        command="apt-get install -y -qq --no-install-recommends $1"
    elif have dnf && [ -n "${2-}" ]; then
        command="dnf install -y $2"
    elif have pacman && [ -n "${3-}" ]; then
        command="pacman -S --needed --noconfirm $3"
    else
        say "install what Debian calls $1 with this system's package manager, and run this again"
        return 1
    fi
    say "installing system packages: $command"
    ! have apt-get || as_root apt-get update -qq -o Acquire::Retries=0 >&2 </dev/null || true
    # shellcheck disable=SC2086
    as_root env DEBIAN_FRONTEND=noninteractive $command >&2 </dev/null && return
    say "that failed. It needs root and the internet: run 'sudo $command', and then this again"
    return 1
}

# Those of these Debian packages that are missing.
ensure_packages() {
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
    done
    [ -z "$missing" ] || install_packages "${missing# }"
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
    return 1
}

make_environment() {
    if find_python; then
        version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
        if "$python" -c 'import ensurepip' 2>/dev/null || install_packages "python$version-venv"; then
            # On a Raspberry Pi, the GPIO library comes from the system.
            if on_a_pi; then "$python" -m venv --clear --system-site-packages "$venv"; else "$python" -m venv --clear "$venv"; fi
            return
        fi
    fi
    say "there is no Python 3.11 or later to use here, so uv will fetch one"
    find_uv || install_uv || {
        say "uv could not be fetched. Connect to the internet, or $(python_advice), and run this again"
        exit 1
    }
    "$uv" venv --quiet --clear --seed --python 3.13 "$venv" >&2 </dev/null || {
        say "uv could not fetch Python. Connect to the internet, or $(python_advice), and run this again"
        exit 1
    }
}

find_uv() {
    for uv in uv "$root/.uv/bin/uv"; do have "$uv" && return; done
    return 1
}

# Into the checkout: from PyPI if the old Python has pip, and else by its makers' installer.
install_uv() {
    python3 -m pip install --quiet --retries 0 --target "$root/.uv" uv >/dev/null 2>&1 </dev/null && find_uv && return
    url=https://astral.sh/uv/install.sh
    say "installing uv into $root/.uv, from $url"
    if have curl; then installer=$(curl -fsSL "$url"); else have wget && installer=$(wget -qO- --tries 1 "$url"); fi &&
        printf '%s\n' "$installer" | UV_UNMANAGED_INSTALL=$root/.uv/bin sh >&2 && find_uv
}

python_advice() {
    if [ "$(uname)" = Darwin ]; then
        echo "run 'brew install python'"
    elif have apt-get; then
        echo "run 'sudo apt install curl', or 'sudo apt install python3.11-venv'"
    else
        echo "install Python 3.11 or later"
    fi
}

# ensure_environment EXTRAS: a virtual environment with this checkout in it. Once made, it needs no network.
ensure_environment() {
    stamp=$venv/installed-$1
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && [ -x "$venv/bin/python" ] && return
    [ -w "$root" ] || { say "cannot install into $root: run this once as its owner, or with sudo"; exit 1; }
    "$venv/bin/python" -m pip --version >/dev/null 2>&1 || make_environment
    say "installing Python packages into $venv"
    spec=$root
    [ "$1" = core ] || spec="${root}[$1]"
    if ! pip_install "$spec"; then
        case $complaint in
        *"Failed to establish a new connection"* | *"Network is unreachable"* | *"(from versions: none)"* | *"timed out"*)
            say "the Python packages cannot be fetched. The first run needs the internet: connect, and run this again"
            exit 1
            ;;
        esac
        say "some packages have to be compiled here, as on 32-bit Pi OS"
        ensure_compiler || exit 1
        pip_install "$spec" || { printf '%s\n' "$complaint" >&2; say "the packages could not be built: see above"; exit 1; }
    fi
    # Where it has no wheel, the radio does without noise suppression and says so.
    "$venv/bin/python" -c 'import pywebrtc_audio' 2>/dev/null || pip_install "${root}[noise]" --only-binary pywebrtc-audio || true
    for done_with in core "$1"; do echo "$wanted" >"$venv/installed-$done_with"; done
}

ensure_compiler() {
    if [ "$(uname)" = Darwin ]; then
        xcode-select -p >/dev/null 2>&1 || { say "run 'xcode-select --install', and then this again"; return 1; }
    else
        install_packages "gcc g++ cmake libc6-dev python3-dev libffi-dev libssl-dev libsrtp2-dev libsndfile1 libudev-dev libusb-1.0-0-dev" \
            "gcc gcc-c++ cmake python3-devel libffi-devel openssl-devel libsrtp-devel" "base-devel cmake libsrtp"
    fi
}

pip_install() {
    complaint=$(PIP_RETRIES=2 "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$@" 2>&1 </dev/null)
}

on_a_pi() { grep -qs "Raspberry Pi" /proc/device-tree/model; }

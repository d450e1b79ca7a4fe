# Sourced by the scripts beside it: installs what is missing, and says so first.
# shellcheck shell=sh

root=$(cd "$(dirname "${script-$0}")/.." && pwd -P)
venv=$root/.venv
previous_venv=$root/.venv.previous
# Not under the home folder, where uv would put it: the systemd units cannot see that.
fetched_pythons=$root/.uv/python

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
    as_root env DEBIAN_FRONTEND=noninteractive $command >&2 </dev/null 9<&- && return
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
        return 1
    }
    UV_PYTHON_INSTALL_DIR=$fetched_pythons "$uv" venv --quiet --clear --seed --python 3.13 "$venv" >&2 </dev/null || {
        say "uv could not fetch Python. Connect to the internet, or $(python_advice), and run this again"
        return 1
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
#
# An environment depends on the checkout's path and on one minor version of Python, and either can change under it.
# Making it again needs the network, which a radio in the field may not have. So the old one is only set aside until
# the new one is whole, and if that fails it is put back and used where it can be.
ensure_environment() {
    extras=$1
    dependencies=$(cksum <"$root/pyproject.toml")
    is_up_to_date && return
    if [ ! -w "$root" ] || { [ -d "$venv" ] && [ ! -w "$venv" ]; }; then
        explain_if_broken || true
        say "cannot install into $root: run this once as its owner, or with sudo"
        use_as_it_is || exit 1
        return
    fi
    (
        umask 022 # a service runs it as another user
        wait_for_other_runs
        is_up_to_date || mend_environment
    ) 9<"$root" || exit 1
}

# A stamp holds the checkout's path, and the two numbers of pyproject.toml's checksum.
is_up_to_date() {
    stamp=$(cat "$venv/installed-$extras" 2>/dev/null) || return 1
    [ "$stamp" = "${stamp% * *} $dependencies" ] && [ ! -s "$venv/unfinished" ] && can_start
}

can_start() {
    [ -x "$venv/bin/ptt" ] && ! has_moved && "$venv/bin/python" -I -c 'import ptt_client' >/dev/null 2>&1 </dev/null
}

# Sets $old_root. In a copy, the environment would otherwise go on running the original's code.
has_moved() {
    old_root=$(cat "$venv/installed-core" 2>/dev/null) || return 1
    old_root=${old_root% * *}
    # shellcheck disable=SC3013 # every sh has -ef
    [ -n "$old_root" ] && [ ! "$old_root" -ef "$root" ]
}

# The lock is on descriptor 9. The system lets it go when its holders end, so a killed run leaves none behind.
wait_for_other_runs() {
    waiting="waiting for another run, which is installing into $venv"
    if have flock; then
        flock -n 9 || { say "$waiting"; flock 9; }
    elif have perl; then # macOS
        perl -MFcntl=:flock -e 'flock STDIN, LOCK_EX | LOCK_NB or exit 1' <&9 ||
            { say "$waiting"; perl -MFcntl=:flock -e 'flock STDIN, LOCK_EX' <&9; }
    fi
}

mend_environment() {
    if [ -d "$previous_venv" ]; then # the last run was interrupted
        if is_finished; then rm -rf "$previous_venv"; else restore_previous; fi
    fi
    if has_moved; then
        say "the checkout was moved or copied from $old_root, so its environment is being adjusted"
        relink_environment || true
    fi
    is_up_to_date && return
    if [ ! -d "$venv" ]; then
        make_environment && install_python_packages && return
    elif explain_if_broken; then
        say "making the environment again"
        mv "$venv" "$previous_venv" || return 1
        if make_environment && install_python_packages; then
            reinstall_optional_packages
            rm -rf "$previous_venv"
            return 0
        fi
        restore_previous
    else
        install_python_packages && return
    fi
    can_start || relink_environment || true
    use_as_it_is
}

is_finished() { [ -s "$venv/installed-core" ] && [ ! -s "$venv/unfinished" ]; }
restore_previous() { rm -rf "$venv" && mv "$previous_venv" "$venv"; }

use_as_it_is() {
    [ -s "$venv/installed-$extras" ] && can_start || return 1
    say "going on with the packages that were installed before"
}

# The minor version, such as 3.11, that the environment's packages are for.
version_of_packages() {
    for folder in "$venv"/lib/python3.*; do
        [ ! -d "$folder" ] || { echo "${folder##*/python}"; return; }
    done
}

# Succeeds, having said why, if installing into the environment would not be enough.
explain_if_broken() {
    [ -d "$venv" ] || return 1
    made_with=$(version_of_packages)
    if ! version=$("$venv/bin/python" -I -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null); then
        say "the Python${made_with:+ $made_with} that $venv was made with is gone, or cannot be run"
    elif [ -n "$made_with" ] && [ "${made_with%t}" != "$version" ]; then
        say "Python has changed from $made_with to $version since $venv was made"
    elif [ -s "$venv/unfinished" ] || ! "$venv/bin/python" -I -m pip --version >/dev/null 2>&1; then
        say "an earlier install into $venv was not finished"
    elif has_moved; then
        say "$venv was made for $old_root"
    else
        return 1
    fi
}

# With no network: ties the environment to this folder, and to a Python of the version that its packages are for.
relink_environment() {
    made_with=$(version_of_packages)
    [ -n "$made_with" ] || return 1
    has_moved || old_root=$root
    for python in "$fetched_pythons"/cpython-"$made_with".*/bin/python3 "$venv/bin/python" "${PYTHON-python3}" \
        "python$made_with" "/usr/bin/python$made_with"; do
        "$python" -I "$root/scripts/_relink.py" "$venv" "$old_root" "$root" >/dev/null 2>&1 </dev/null && return
    done
    return 1
}

install_python_packages() {
    say "installing Python packages into $venv"
    spec=$root
    [ "$extras" = core ] || spec="${root}[$extras]"
    if ! pip_install "$spec"; then
        if [ -s "$venv/unfinished" ]; then
            say "pip was stopped before it had finished, as happens when memory runs out: run this again"
            return 1
        fi
        case $complaint in
        *"Failed to establish a new connection"* | *"Network is unreachable"* | *"(from versions: none)"* | *"timed out"*)
            say "the Python packages cannot be fetched. Installing needs the internet: connect, and run this again"
            return 1
            ;;
        *"No space left on device"*)
            say "the Python packages do not fit on the disk: make room, and run this again"
            return 1
            ;;
        esac
        say "some packages have to be compiled here, as on 32-bit Pi OS"
        ensure_compiler || return 1
        pip_install "$spec" || { printf '%s\n' "$complaint" >&2; say "the packages could not be built: see above"; return 1; }
    fi
    # Where it has no wheel, the radio does without noise suppression and says so.
    "$venv/bin/python" -c 'import pywebrtc_audio' 2>/dev/null || pip_install "${root}[noise]" --only-binary pywebrtc-audio || true
    ! have sync || sync # or a power cut could leave the stamp on the disk without the packages
    for done_with in core "$extras"; do echo "$root $dependencies" >"$venv/installed-$done_with"; done
    warn_if_hidden_from_services
}

# The extras that the user had added to the old environment by hand.
reinstall_optional_packages() {
    for pair in buttons:gpiozero handsets:pyserial; do
        for found in "$previous_venv"/lib/*/site-packages/"${pair#*:}"-*.dist-info; do
            [ ! -d "$found" ] || pip_install "${root}[${pair%:*}]" ||
                say "the ${pair%:*} extra could not be installed again: run $venv/bin/pip install -e '${root}[${pair%:*}]'"
        done
    done
}

warn_if_hidden_from_services() {
    # shellcheck disable=SC3013
    [ "$root" -ef /opt/ptt ] || return 0
    for place in "$root" "$(readlink -f "$venv/bin/python")"; do
        case $place in /home/* | /root/*)
            say "$place is under a home folder, which the systemd units cannot see: docs/server.md says what to do"
            ;;
        esac
    done
}

ensure_compiler() {
    if [ "$(uname)" = Darwin ]; then
        xcode-select -p >/dev/null 2>&1 || { say "run 'xcode-select --install', and then this again"; return 1; }
    else
        install_packages "gcc g++ cmake libc6-dev python3-dev libffi-dev libssl-dev libsrtp2-dev libsndfile1 libudev-dev libusb-1.0-0-dev" \
            "gcc gcc-c++ cmake python3-devel libffi-devel openssl-devel libsrtp-devel" "base-devel cmake libsrtp"
    fi
}

# A pip that is killed can leave half of a package, which it later takes for a whole one. The file `unfinished` is
# empty unless that may have happened.
pip_install() {
    echo "pip is running, or was interrupted" >"$venv/unfinished"
    pip_status=0
    complaint=$(PIP_RETRIES=2 "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$@" 2>&1 </dev/null) || pip_status=$?
    [ "$pip_status" -gt 128 ] || : >"$venv/unfinished"
    return "$pip_status"
}

on_a_pi() { grep -qs "Raspberry Pi" /proc/device-tree/model; }

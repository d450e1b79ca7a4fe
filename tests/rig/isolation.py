"""Keeps every packet on this machine."""

import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_NEW_NET, _NEW_USER = 0x40000000, 0x10000000


_SETTINGS = tempfile.TemporaryDirectory()


def leave_the_user_out():
    """The keyboard and the profile of whoever runs this are no part of a test."""
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(name, None)
    os.environ["XDG_CONFIG_HOME"] = _SETTINGS.name


def isolate():
    """Move this process, and so all that it starts, into a network with only loopback. False where it cannot."""
    if sys.platform != "linux" or not shutil.which("ip") or not shutil.which("unshare"):
        return False
    user, group = os.geteuid(), os.getegid()
    options, flags = (["--net", "--map-root-user"], _NEW_NET | _NEW_USER) if user else (["--net"], _NEW_NET)
    trial = ["unshare", *options, "ip", "link", "set", "lo", "up"]
    if subprocess.run(trial, capture_output=True).returncode:
        return False
    if ctypes.CDLL(None).unshare(flags):
        return False
    if user:
        for name, content in (("setgroups", "deny"), ("uid_map", f"0 {user} 1"), ("gid_map", f"0 {group} 1")):
            Path("/proc/self", name).write_text(content)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    return True

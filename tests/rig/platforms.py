"""Windows under Wine and arm64 under qemu, each on a host of its own. scripts/test-platforms installs them."""

import os
import subprocess
from pathlib import Path

from rig import ROOT

FOLDER = Path(os.environ.get("PTT_PLATFORMS", ""))

# What qemu 7.2 gets wrong is mended here, and not in the product.
_FOR_QEMU = """
import ctypes.util, socket
ctypes.util.find_library = {"opus": "libopus.so.0", "portaudio": "libportaudio.so.2"}.get
real = socket.socket.setsockopt
def setsockopt(self, level, option, value):
    if (level, option) == (socket.IPPROTO_IP, socket.IP_MULTICAST_IF):
        return None  # it is missing. The sender is bound to its address, which picks the interface too
    if level == socket.IPPROTO_IP and option in (socket.IP_ADD_MEMBERSHIP, socket.IP_DROP_MEMBERSHIP):
        value = value[:8]  # a longer one is misread
    return real(self, level, option, value)
socket.socket.setsockopt = setsockopt
"""


class Platform:
    def __init__(self, name, lan):
        self.name, self.host, folder = name, lan.host(), FOLDER / name
        if name == "windows":
            self.settings = {
                "WINEPREFIX": str(folder / "prefix"),
                "WINEDEBUG": "-all",
                "WINEDLLOVERRIDES": "mscoree,mshtml=",
            }
            self.python = [*self.host.prefix, "wine", folder / "cp313/python.exe"]
        else:
            (folder / "site/sitecustomize.py").write_text(_FOR_QEMU)
            self.settings = {"PYTHONPATH": f"{folder / 'site'}:{ROOT}", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
            self.python = [
                *self.host.prefix,
                "qemu-aarch64-static",
                "-L",
                folder / "root",
                folder / "root/usr/bin/python3",
            ]
        self.ptt = [*self.python, "-m", "ptt_client"]
        self.env = os.environ | self.settings

    def boot(self, stack, env):
        """Wine's server makes every socket, so it must start on our host. It keeps the pipes that it starts with."""
        self.env |= env
        if self.name == "windows":
            quietly = {"env": self.env, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            subprocess.run([*self.host.prefix, "wineserver", "--persistent"], check=True, **quietly)
            stack.callback(subprocess.run, ["wineserver", "--kill"], **quietly)
            subprocess.run([*self.python, "-c", "pass"], check=True, **quietly)

    def run(self, *arguments):
        command = [*self.ptt, *map(str, arguments)]
        result = subprocess.run(command, env=self.env, input="", capture_output=True, text=True, timeout=120)
        assert "Traceback" not in result.stderr, result.stderr
        return result

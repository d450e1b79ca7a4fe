"""kitty on a virtual screen, with real key presses."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import tempfile

_BEGIN, _END = b"\x1bP@kitty-cmd", b"\x1b\\"


class Desktop(contextlib.ExitStack):
    def __init__(self, *, opengl=False):
        """kitty needs `opengl`, which takes most of the time that the server needs to start."""
        super().__init__()
        command = ["Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
        command += [] if opengl else ["-extension", "GLX"]
        self.server = self._spawn(command, os.environ, stdout=subprocess.PIPE)
        number = self.server.stdout.readline().decode().strip()
        self.callback(self.server.send_signal, signal.SIGCONT)  # a test may have stopped it
        self.env = os.environ | {"DISPLAY": f":{number}", "LC_ALL": "C.UTF-8", "LIBGL_ALWAYS_SOFTWARE": "1"}
        self._control = f"unix:{self.enter_context(tempfile.TemporaryDirectory())}/kitty"

    def _spawn(self, command, env, **options):
        child = self.enter_context(subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL, **options))
        self.callback(child.terminate)
        return child

    def open_kitty(self, command, env=None):
        settings = "allow_remote_control=yes remember_window_size=no initial_window_width=80c initial_window_height=24c"
        options = [f"--override={each}" for each in (*settings.split(), "font_size=14", "update_check_interval=0")]
        self._spawn(
            ["kitty", "--config=NONE", f"--listen-on={self._control}", *options, *command], self.env | (env or {})
        )
        self.window = self.xdotool("search", "--sync", "--onlyvisible", "--class", "kitty").split()[0]
        self.xdotool("windowfocus", "--sync", self.window)

    def text(self):
        """By kitty's remote control protocol, since `kitty @` takes a long time to start."""
        request = {"cmd": "get-text", "version": [0, 14, 2], "payload": {"extent": "screen"}}
        with socket.socket(socket.AF_UNIX) as control:
            if control.connect_ex(self._control.removeprefix("unix:")):
                return ""  # it is still starting
            control.sendall(_BEGIN + json.dumps(request).encode() + _END)
            answer = b""
            while not answer.endswith(_END) and (data := control.recv(1 << 16)):
                answer += data
        return json.loads(answer.removeprefix(_BEGIN).removesuffix(_END))["data"]

    def set_layout(self, *arguments):
        subprocess.run(["setxkbmap", *arguments], env=self.env, check=True)

    def xdotool(self, *arguments):
        return subprocess.check_output(["xdotool", *arguments], env=self.env, text=True, timeout=60)

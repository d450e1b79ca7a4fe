"""kitty on a virtual screen, with real key presses."""

import contextlib
import os
import signal
import subprocess
import tempfile


class Desktop(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        command = ["Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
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
        return subprocess.run(
            ["kitty", "@", f"--to={self._control}", "get-text"], capture_output=True, text=True
        ).stdout

    def set_layout(self, *arguments):
        subprocess.run(["setxkbmap", *arguments], env=self.env, check=True)

    def xdotool(self, *arguments):
        return subprocess.check_output(["xdotool", *arguments], env=self.env, text=True, timeout=60)

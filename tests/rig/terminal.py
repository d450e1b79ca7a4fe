"""The radio on a pseudo-terminal, with an emulator that reads its screen."""

import contextlib
import fcntl
import os
import pty
import re
import struct
import termios
import threading

import pyte

from rig import until
from rig.fork_server import ON_A_TERMINAL, PTT, popen

SPACE_DOWN, SPACE_REPEAT, SPACE_UP = "\x1b[32u", "\x1b[32;1:2u", "\x1b[32;1:3u"


class Terminal:
    def __init__(self, *arguments, kitty=True, size=(24, 80), env=None, command=PTT):
        self._master, self.slave = pty.openpty()
        self.screen = pyte.Screen(size[1], size[0])
        self.raw, self._kitty, self._lock = b"", kitty, threading.Lock()
        self.reading = threading.Event()
        self.reading.set()
        self.resize(*size)
        self.modes_before = termios.tcgetattr(self.slave)
        env = {key: value for key, value in (env or os.environ).items() if key != "NO_COLOR" or env}
        self.child = popen(
            ON_A_TERMINAL,
            command,
            arguments,
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env=env | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"},
        )
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        stream = pyte.ByteStream(self.screen)
        with contextlib.suppress(OSError):
            while self.reading.wait() and (data := os.read(self._master, 65536)):
                with self._lock:
                    self.raw += data
                    stream.feed(re.sub(rb"\x1b\[[?><]\d*u", b"", data))
                if b"\x1b[?u" in data:
                    self.type("\x1b[?0u\x1b[?62c" if self._kitty else "\x1b[?62c")

    def type(self, text):
        os.write(self._master, text.encode())

    def resize(self, rows, columns):
        with self._lock:
            self.screen.resize(rows, columns)
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))

    @property
    def text(self):
        with self._lock:
            if self.screen.dirty:
                self._text = "\n".join(self.screen.display)
                self.screen.dirty.clear()
            return self._text

    def shows(self, words):
        return until(lambda: words in self.text, lambda: f"{words!r} on\n{self.text}", 30)

    def hang_up(self):
        """Closing the last master descriptor hangs up, and one that is being read stays open."""
        self.reading.clear()
        os.write(self.slave, b" ")
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), self._master)

    def close(self):
        self.child.kill()
        self.child.wait()
        os.close(self.slave)
        os.close(self._master)
        assert b"Traceback" not in self.raw, self.raw.decode(errors="replace")[-3000:]

"""Starts `ptt` processes by forking one that has done its imports already.

Importing takes 0.2 s of processor time, which is more than most live tests need for everything else. The fork is a
real process in every other way: it has its own streams, environment, network and terminal, it is the test's own child,
and it ends as a Python program does. Whatever changes how Python starts is left to a plain `Popen`, and so is
everything outside pytest, since the benchmarks measure the start.
"""

import ctypes
import functools
import gc
import importlib
import json
import os
import runpy
import socket
import subprocess
import sys

PTT = [sys.executable, "-m", "ptt_client"]
ON_A_TERMINAL = ["setsid", "--ctty"]
_PRELOADED = ("cli.bot", "cli.server", "cli.monitor", "cli.gateway", "cli.headless", "cli.radio", "radio.app")
_PR_SET_CHILD_SUBREAPER = 36
_LONGEST_REQUEST = 1 << 17

enabled = False


def popen(prefix, program, arguments, **options):
    """`Popen` of the three joined. It must be given all three standard streams."""
    prefix, env = list(prefix), options.get("env") or os.environ
    network = prefix[1].removeprefix("--net=") if len(prefix) == 2 and prefix[0] == "nsenter" else None
    plain = options.keys() <= {"stdin", "stdout", "stderr", "text", "env"} and program == PTT
    plain = plain and env.get("PYTHONPATH") == os.environ.get("PYTHONPATH")
    if enabled and plain and (network or prefix in ([], ON_A_TERMINAL)):
        request = {"env": dict(env), "cwd": os.getcwd(), "network": network, "terminal": prefix == ON_A_TERMINAL}
        return _Forked(request | {"arguments": [str(each) for each in arguments]}, **options)
    return subprocess.Popen([*prefix, *program, *map(str, arguments)], **options)


class _Forked(subprocess.Popen):
    def _execute_child(self, request, *parameters):
        ends = parameters[9:15]  # of its three pipes, in the order that `_close_pipe_fds` takes
        socket.send_fds(_server(), [json.dumps(request).encode()], [ends[0], ends[3], ends[5]])
        self.pid, self._child_created = int(_server().recv(32)), True
        self._close_pipe_fds(*ends)


@functools.cache
def _server():
    """It ends when this process does. The forks that it leaves without a parent become ours."""
    assert ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with its:
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "LC_ALL": "C.UTF-8"}
        _server.process = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=its, stdout=subprocess.DEVNULL, env=env
        )
    return ours


def _serve():
    """Returns in each fork, with its request and its streams."""
    sys.path.insert(0, os.getcwd())  # as for `python -m ptt_client`
    for name in _PRELOADED:
        importlib.import_module(f"ptt_client.{name}")
    assert "sounddevice" not in sys.modules  # importing it finds the cards, which depend on the environment
    gc.freeze()
    with socket.socket(fileno=os.dup(0)) as requests:
        while (received := socket.recv_fds(requests, _LONGEST_REQUEST, 3))[0]:
            reader, writer = os.pipe()
            if (parent := os.fork()) == 0:
                if pid := os.fork():
                    os.write(writer, str(pid).encode())
                    os._exit(0)
                os.close(reader)
                os.close(writer)
                return json.loads(received[0]), received[1]
            os.waitpid(parent, 0)
            requests.send(os.read(reader, 32))
            for descriptor in (reader, writer, *received[1]):
                os.close(descriptor)
    sys.exit()


def _become(request, streams):
    for number, (name, descriptor) in enumerate(zip(("stdin", "stdout", "stderr"), streams, strict=True)):
        os.dup2(descriptor, number)
        os.close(descriptor)
        by_line = name == "stderr" or os.isatty(number)
        stream = open(number, "w" if number else "r", 1 if by_line else -1, closefd=False)  # noqa: SIM115
        for each in (name, f"__{name}__"):
            setattr(sys, each, stream)
    if request["network"]:
        with open(request["network"]) as network:
            assert ctypes.CDLL(None).setns(network.fileno(), 0) == 0
    if request["terminal"]:
        import fcntl
        import termios

        os.setsid()
        fcntl.ioctl(0, termios.TIOCSCTTY, 1)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv[1:] = request["arguments"]


if __name__ == "__main__":
    _become(*_serve())
    runpy.run_module("ptt_client", run_name="__main__")

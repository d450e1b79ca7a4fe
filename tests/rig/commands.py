"""`ptt` commands as processes of the simulated world, with the same interface as the real ones of processes.py.

The command's own `main` runs, from its arguments to its exit status, on a thread that is in step with the world. Only
what a process gets from the operating system is replaced: its event loop is the world's, its standard streams are
buffers, a signal cancels its job, and any sound card that it names is a virtual one. The test stays plain blocking
code, since `until` and `pause` run the world while they wait.
"""

import asyncio
import contextlib
import contextvars
import gc
import importlib
import io
import json
import os
import signal
import subprocess
import sys
import types
from unittest import mock

from ptt_client import cli
from ptt_client.audio import factory
from ptt_client.cli import bot, joining
from ptt_client.runtime import event_log
from ptt_client.runtime.descriptors import STDERR, STDOUT, write_all
from rig import PATIENCE, PAUSE, until
from rig.processes import Driven, Launcher
from rig.world import World, threads
from rig.world.card import VirtualMicrophone, VirtualSpeaker
from rig.world.loop import PROCESS

_COMMAND = contextvars.ContextVar("command")
_WITH_A_JOB = ("bot", "say", "headless", "server", "gateway", "exercise", "monitor", "doctor")


class Command(Driven):
    def __init__(self, host, *arguments):
        super().__init__()
        self.host, self.process, self.status = host, host.process(), None
        self.microphone, self.speaker = None, VirtualSpeaker(host.world)
        self.stdout, self.stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        self._lines, self._events, self._parsed = asyncio.Queue(), [], 0
        self._arguments = [str(each) for each in arguments]
        self.process.context.run(_COMMAND.set, self)
        self.process.context.run(threads.SteppedThread(self._main).start)

    @property
    def events(self):
        self.stdout.buffer.seek(self._parsed)
        self._events += map(json.loads, self.stdout.buffer.readlines())
        self._parsed = self.stdout.buffer.tell()
        return self._events

    @property
    def output(self):
        return self.stdout.buffer.getvalue().decode()

    @property
    def errors(self):
        return self.stderr.buffer.getvalue().decode().splitlines(keepends=True)

    def terminate(self):
        self.process.end()

    def kill(self):
        self.process.kill()
        self.wait()

    def freeze(self):
        self.process.freeze()

    def thaw(self):
        self.process.thaw()

    def wait(self, patience=PATIENCE):
        until(lambda: self.status is not None, lambda: f"the end of {self._arguments}: {self.errors}", patience)
        return self.status

    def finish(self, patience=PATIENCE):
        self._lines.put_nowait(None)
        return self.wait(patience)

    close = kill

    def _type(self, text):
        for line in text.splitlines():
            self._lines.put_nowait(line)

    def _main(self):
        status = 1
        try:
            status = cli.main(self._arguments)
        except SystemExit as ending:
            status = ending.code
        finally:
            self.status = -signal.SIGKILL if self.process.killed else status


def _run_until_signal(job):
    process = PROCESS.get()
    task = process.start(job)
    if process.killed:
        task.cancel()
    threads.wait_for(task)
    return not task.cancelled() and task.result() is None


async def _read_lines(descriptor, longest):
    while (line := await _COMMAND.get()._lines.get()) is not None:
        yield line


def _write_all(descriptor, data):
    command = _COMMAND.get()
    if command.process.killed:
        return
    if stream := {STDOUT: command.stdout, STDERR: command.stderr}.get(descriptor):
        stream.buffer.write(data)
    else:
        write_all(descriptor, data)


def _microphone(profile, trouble):
    _COMMAND.get().microphone = VirtualMicrophone(profile.microphone_block, always_on=True)
    return _COMMAND.get().microphone


class _StandardStream:
    """That of whichever command is running."""

    def __init__(self, name):
        self._name, self._own = name, getattr(sys, name)

    def __getattr__(self, attribute):
        return getattr(getattr(_COMMAND.get(None), self._name, self._own), attribute)


@contextlib.contextmanager
def world_with_commands():
    def pause(seconds):
        with mock.patch.multiple(sys, stdout=_StandardStream("stdout"), stderr=_StandardStream("stderr")):
            world.run(asyncio.sleep(seconds))

    no_signals = types.SimpleNamespace(**vars(signal) | {"signal": lambda *_: None})
    with contextlib.ExitStack() as stack:
        for module, name, replacement in [
            *(
                (importlib.import_module(f"{cli.__name__}.{each}"), "run_until_signal", _run_until_signal)
                for each in _WITH_A_JOB
            ),
            (bot, "read_lines", _read_lines),
            (event_log, "write_all", _write_all),
            (event_log, "_standard_error", lambda: STDERR),
            (factory, "CardMicrophone", _microphone),
            (factory, "CardSpeaker", lambda *_, **__: _COMMAND.get().speaker),
            (joining, "signal", no_signals),
            (gc, "freeze", lambda: None),
        ]:
            stack.enter_context(mock.patch.object(module, name, replacement))
        stack.callback(PAUSE.reset, PAUSE.set(pause))
        yield (world := stack.enter_context(World()))


def run(*arguments, host=None, cwd=os.curdir):
    """To its end, with no input. Outside a world it has one to itself, which is far quicker than a real process."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(cwd))
        if PROCESS.get(None) is None:
            stack.enter_context(world_with_commands())
        command = Command(host or PROCESS.get().host, *arguments)
        status = command.finish(120)
    return subprocess.CompletedProcess(arguments, status, command.output, "".join(command.errors))


class Shell(Launcher):
    """Starts commands on one of the world's hosts."""

    def __init__(self, host):
        self.host = host

    def start(self, *arguments):
        return self.host.world.enter_context(contextlib.closing(Command(self.host, *arguments)))

    def run(self, *arguments, **options):
        return run(*arguments, host=self.host, **options)

"""`ptt` as a child process."""

import json
import signal
import subprocess
import threading

from rig import PATIENCE, until
from rig.fork_server import PTT, popen


def run(*arguments, prefix=(), **options):
    command = [*prefix, *PTT, *map(str, arguments)]
    options = {"stdin": subprocess.DEVNULL} | options if "input" not in options else options
    result = subprocess.run(command, capture_output=True, timeout=120, **{"text": True} | options)
    assert "Traceback" not in str(result.stderr), result.stderr
    return result


def events_in(output):
    return [json.loads(line) for line in output.splitlines()]


class Driven:
    """A command whose standard output is events, driven through its standard input."""

    def __init__(self):
        self._cursor = 0

    def do(self, *commands):
        """An `expect` or a `state` that is chained to this passes over whatever had happened already."""
        answers = Answers(self)
        self._type("".join(f"{command}\n" for command in commands))
        return answers

    def all(self, name, **keys):
        return [each for each in list(self.events) if each["event"] == name and keys.items() <= each.items()]

    def expect(self, name, patience=PATIENCE, **keys):
        """The next such event after the one last expected."""

        def found():
            for at, each in enumerate(self.events[self._cursor :], self._cursor + 1):
                if each["event"] == name and keys.items() <= each.items():
                    self._cursor = at
                    return each

        return until(found, lambda: f"{name} {keys} in {self.events[self._cursor :][-12:]} {self.errors}", patience)

    def state(self, state):
        return self.expect("state", state=state)

    @property
    def states(self):
        return [each["state"] for each in self.all("state")]


class Process(Driven):
    def __init__(self, *arguments, prefix=(), ptt=PTT, **options):
        super().__init__()
        pipe = subprocess.PIPE
        self.child = popen(prefix, ptt, arguments, stdin=pipe, stdout=pipe, stderr=pipe, text=True, **options)
        self.events, self.errors = [], []
        self._readers = [
            threading.Thread(target=lambda: self.events.extend(map(json.loads, self.child.stdout)), daemon=True),
            threading.Thread(target=lambda: self.errors.extend(self.child.stderr), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def terminate(self):
        self.child.terminate()

    def kill(self):
        self.child.kill()
        self.child.wait()

    def freeze(self):
        self.child.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.child.send_signal(signal.SIGCONT)

    def finish(self, patience=PATIENCE):
        self.child.stdin.close()
        status = self.child.wait(patience)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in "".join(self.errors), "".join(self.errors)
        return status

    def close(self):
        self.kill()
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in "".join(self.errors), "".join(self.errors)

    def _type(self, text):
        self.child.stdin.write(text)
        self.child.stdin.flush()


class Launcher:
    """For whatever can `start` a command. Each of these waits until its command is ready."""

    def bot(self, name, *arguments, **options):
        return when_ready(self.start("bot", "--user", name, *arguments, **options))

    def server(self, *arguments, **options):
        return when_ready(self.start("server", *arguments, **options))

    def gateway(self, *arguments, **options):
        return when_ready(self.start("gateway", *arguments, **options))


def when_ready(command):
    command.ready = command.expect("ready")
    return command


class Answers:
    """A process, from the moment of a command on."""

    def __init__(self, process):
        self._process, self._since = process, len(process.events)

    def __getattr__(self, name):
        if name in ("expect", "state"):
            self._process._cursor = max(self._process._cursor, self._since)
        return getattr(self._process, name)


def uri(name):
    return f"sip:{name}@ptt.invalid"

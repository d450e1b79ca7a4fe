"""What the world replaces so that a run depends on its seed alone: the sources of chance, and the threads for files."""

import contextlib
import random
import secrets
from concurrent.futures import Future
from unittest import mock

from ptt_client.audio.files import reading
from ptt_client.runtime.worker import Worker, run_job


@contextlib.contextmanager
def seeded_chance(seed):
    chance, state = random.Random(f"secrets {seed}"), random.getstate()
    random.seed(seed)
    replaced = {"token_bytes": chance.randbytes, "randbits": chance.getrandbits, "randbelow": chance.randrange}
    try:
        with mock.patch.multiple(secrets, **replaced):
            yield
    finally:
        random.setstate(state)


@contextlib.contextmanager
def instant_disk():
    """A worker's jobs are done as they are submitted, and a sound file is read as it is needed."""

    def submit(_, job):
        run_job(job, done := Future())
        return done

    inline = {"__init__": lambda *_: None, "finish": lambda _: None, "submit": submit, "backlog": 0}
    with mock.patch.multiple(Worker, **inline), mock.patch.object(reading, "read_ahead", lambda read: iter(read())):
        yield

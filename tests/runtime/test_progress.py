import subprocess
import sys

import pytest
from rig.terminal import Terminal

JOB = """
import sys
from ptt_client.runtime import progress
progress.DELAY = float(sys.argv[1])
with progress.shown() as shown:
    shown.begin("reading a\\x1b[2J.log", 8, lambda: 2)
    sys.stdin.readline()
    with progress.aside():
        print("a line")
    shown.begin("merging")
    sys.stdin.readline()
print("done")
"""


@pytest.mark.parametrize("delay", [0, 3600])
@pytest.mark.live
def test_a_long_job_shows_a_bar_on_a_terminal_and_leaves_none_of_it(delay):
    terminal = Terminal(delay, command=["sh", "-c", 'stty -echo; echo ready; exec "$@"', "", sys.executable, "-c", JOB])
    terminal.shows("ready")
    for words in ("reading a?[2J.log  25% |###", "merging 00:"):
        if not delay:
            terminal.shows(words)
        terminal.type("\n")
    terminal.shows("done")
    assert terminal.text.split() == ["ready", "a", "line", "done"]
    assert (b"%" in terminal.raw) == (not delay)
    terminal.close()


@pytest.mark.live
def test_a_pipe_gets_no_bar():
    result = subprocess.run(["sh", "-c", 'sleep 1 | "$@"', "", sys.executable, "-c", JOB, "0"], capture_output=True)
    assert (result.stdout, result.stderr) == (b"a line\ndone\n", b"")

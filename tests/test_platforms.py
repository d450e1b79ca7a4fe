"""The same source as a Windows program and as an arm64 one, with Linux bots. Run by scripts/test-platforms."""

import contextlib
import shutil
import subprocess
import time

import pytest
from rig import ROOT, processes, until
from rig.card import Card
from rig.desktop import Desktop
from rig.lan import Lan
from rig.platforms import FOLDER, Platform
from rig.processes import uri
from rig.sound import whole_words, words, words_in
from rig.terminal import Terminal

SLOW = 90  # seconds to wait for an emulated Python to start
NO_SOUND = ("--input", "none", "--output", "none")
only_windows = pytest.mark.parametrize("other", ["windows"], indirect=True)


@pytest.fixture(scope="module", params=["windows", "arm64"])
def other(request):
    with Lan() as lan:
        platform = Platform(request.param, lan)
        platform.linux, platform.card = lan.host(), lan.enter_context(contextlib.closing(Card()))
        sound = {key: value for key, value in platform.card.env.items() if key.startswith("PULSE")}
        platform.boot(lan, sound | {"DISPLAY": lan.enter_context(Desktop()).env["DISPLAY"]})
        yield platform


@pytest.fixture
def start(other):
    """Starts a command there, or with `linux` on the other host."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, linux=False):
            where = {"prefix": other.linux.prefix} if linux else {"ptt": other.ptt, "env": other.env}
            process = stack.enter_context(contextlib.closing(processes.Process(*arguments, **where)))
            process.ready = process.expect("ready", patience=SLOW)
            return process

        yield start


def test_a_keyed_call_with_a_linux_bot(other, start, key, speech, tmp_path):
    options = ["--key-file", key, "--profile", "field-exercise"]
    there = start("bot", "--user", "there", *options, "--output", tmp_path / "there.wav")
    here = start("bot", "--user", "here", *options, "--output", tmp_path / "here.wav", linux=True)
    assert there.ready["address"] == other.host.address and "{" not in there.ready["interface"]
    for talker, listener, name in ((there, here, "there"), (here, there, "here")):
        talker.do(f"say {speech}")
        assert listener.expect("burst", user=uri(name))["lost"] == 0
    assert (there.finish(), here.finish()) == (0, 0)
    assert words_in(tmp_path / "here.wav") == words_in(tmp_path / "there.wav") == [1, 2, 3]


def test_holding_space_in_the_radio_is_one_burst(other, start):
    """Wine's console, like VS Code's, makes a key-down and a key-up of each repeat. It garbles the screen."""
    listener = start("bot", linux=True)
    with contextlib.closing(Terminal(*NO_SOUND, command=other.ptt, env=other.env, kitty=False)) as terminal:
        listener.expect("joined", patience=SLOW)
        until(lambda: b"quit" in terminal.raw, patience=SLOW)
        terminal.type(" ")
        time.sleep(0.5)
        repeats_while_heard = 0  # an emulated radio may be slow to begin
        for _ in range(round(SLOW / 0.033)):
            terminal.type(" ")
            time.sleep(0.033)
            repeats_while_heard += bool(listener.all("talker"))
            if repeats_while_heard == 75:
                break
        assert listener.expect("burst")["seconds"] > 2
        terminal.type("q")
        assert terminal.child.wait(SLOW) == 0 and len(listener.all("burst")) == 1


def test_the_doctor_finds_a_linux_doctor(other):
    command = [*processes.PTT, "doctor", *NO_SOUND, "--wait", str(SLOW)]
    linux = other.linux.spawn(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    result = other.run("doctor", *NO_SOUND)
    assert result.returncode == 0 and result.stdout.count(": passes") == 2, result.stdout
    assert linux.stdout.read().count(": passes") == 2


def test_a_server_there_carries_two_linux_bots(other, start, key, speech):
    start("server", "--key-file", key)
    joining = ["--server", other.host.address, "--key-file", key]
    talker, listener = (start("bot", "--user", name, *joining, linux=True) for name in ("talker", "listener"))
    sent = talker.do(f"say {speech}").expect("sent")
    assert listener.expect("burst")["packets"] == sent["packets"]


def test_noise_is_suppressed_there(other):
    script = """if True:
        import numpy
        from ptt_client.voice.suppressor import Suppressor
        suppress, noise = Suppressor(), numpy.random.default_rng(1).normal(0, 0.02, (100, 960)).astype("f4")
        print([suppress(frame, -22, muted=False) for frame in noise][-1].std())
    """
    result = subprocess.run([*other.python, "-c", script], env=other.env, input=b"", capture_output=True, check=True)
    assert float(result.stdout) < 0.01


@only_windows
def test_windows_records_and_plays_by_wasapi(other, start, tmp_path):
    assert all("WASAPI" in line for line in other.run("devices").stdout.splitlines() if " * " in line and "Hz" in line)
    talker = start("bot", "--user", "talker", "--input", "default", "--set", "auto_level=off")
    listener = start("bot", "--user", "listener", "--output", "default")
    other.card.wake()
    with other.card.recording() as room:
        talker.do("press").state("has_permission")
        other.card.speak(words([1, 2, 3]))
        talker.do("wait 0.3", "release")
        listener.expect("burst")
    assert whole_words(room[1], least=0.11) == [1, 2, 3] and talker.all("warning") + listener.all("warning") == []


@only_windows
def test_a_global_key_that_another_program_presses(other, start):
    def move(flags):
        script = f"import ctypes; ctypes.windll.user32.keybd_event(0x78, 0x43, {flags}, 0)"
        subprocess.run([*other.python, "-c", script], env=other.env, input=b"", capture_output=True, check=True)

    radio = start("bot", "--set", "global_key=f9")
    move(0)
    radio.state("has_permission")
    move(2)
    assert radio.expect("sent")["seconds"] > 0


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "scripts", (checkout := tmp_path / "a checkout (2)") / "scripts")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    (checkout / ".uv/bin").mkdir(parents=True)
    return checkout


def launch(other, checkout, uv_status=None, **env):
    """Runs scripts\\run.cmd. With `uv_status`, a stand-in for uv prints its first arguments and ends with that."""
    if uv_status is not None:
        uv = f'@if "%1"=="--version" exit /b 0\r\n@echo uv %1 %3\r\n@exit /b {uv_status}\r\n'
        (checkout / ".uv/bin/uv.bat").write_bytes(uv.encode())
    command = [*other.host.prefix, "wine", "cmd", "/c", "scripts\\run.cmd"]
    return subprocess.run(command, cwd=checkout, env=other.env | env, input="", capture_output=True, text=True)


@only_windows
def test_the_windows_launcher_names_the_cause_when_uv_cannot_fetch(other, checkout):
    result = launch(other, checkout, uv_status=2)
    assert result.returncode == 1 and result.stdout.startswith("uv venv") and "needs the internet" in result.stderr


@only_windows
def test_windows_powershell_does_not_get_the_module_path_of_powershell_7(other, checkout):
    (checkout / ".uv/bin/powershell.bat").write_bytes(b"@echo modules=[%PSModulePath%]\r\n")
    result = launch(other, checkout, PSModulePath=r"C:\Program Files\PowerShell\7\Modules")
    assert result.returncode == 1 and "modules=[]" in result.stderr


@only_windows
def test_the_windows_launcher_installs_only_after_a_change_and_starts_without_a_network(other, checkout):
    shutil.copytree(FOLDER / "windows/cp313", checkout / ".venv/Scripts")
    (checkout / ".venv/Scripts/python313._pth").write_text("python313.zip\n.\n")
    (checkout / ".venv/Scripts/ptt_client.py").write_text("print('ran'); raise SystemExit(7)")
    assert launch(other, checkout, uv_status=0).stdout.split() == ["uv", "pip", "--quiet", "ran"]
    again = launch(other, checkout, uv_status=2)
    assert (again.returncode, again.stdout.strip(), again.stderr) == (7, "ran", "")
    moved = launch(other, checkout := checkout.rename(checkout.with_name("moved")), uv_status=2)
    assert moved.returncode == 7 and "going on with the packages" in moved.stderr
    (checkout / ".venv/Scripts/python313.dll").unlink()
    for version, flag in (("3.13.1", "--allow-existing"), ("3.12.4", "--clear")):
        (checkout / ".venv/pyvenv.cfg").write_bytes(f"uv = 0.9.1\r\nversion_info = {version}\r\n".encode())
        gone = launch(other, checkout, uv_status=2)
        assert (gone.returncode, gone.stdout.strip()) == (1, f"uv venv {flag}") and "is gone" in gone.stderr

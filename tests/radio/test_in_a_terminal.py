"""The radio on a pseudo-terminal, in tmux and in kitty."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import termios
import time

import pytest
from rig import needs, processes, until
from rig.processes import PTT, uri
from rig.sound import whole_words, words
from rig.terminal import SPACE_DOWN, SPACE_REPEAT, SPACE_UP, Terminal

from ptt_client.config.keys import read_key
from ptt_client.wire import Stream, floor

pytestmark = pytest.mark.live

NO_SOUND = ("--input", "none", "--output", "none")


@pytest.fixture
def radio(group):
    def start(*arguments, ready="IDLE", **options):
        terminal = Terminal(*group.options, "--user", "alpha", *(arguments or NO_SOUND), **options)
        group.enter_context(contextlib.closing(terminal)).shows(ready)
        return terminal

    return start


def test_holding_space_carries_speech_from_one_radio_to_the_other(radio, card):
    talker = radio("--output", "none", env=card.env)
    listener = radio("--user", "bravo", "--input", "none", "--set", "tones=off", env=card.env)
    talker.shows("true key-up")
    with card.recording():
        pass
    with card.recording() as room:
        talker.type(SPACE_DOWN + SPACE_REPEAT)
        talker.shows("YOU ARE TALKING")
        listener.shows("LISTENING: alpha is talking")
        card.speak_and_pause(words([1, 2, 3]))
        talker.type(SPACE_UP)
        listener.shows("alpha talked for")
    assert whole_words(room[1], least=0.14) == [1, 2, 3]


@pytest.mark.parametrize(
    "letting_go", [SPACE_UP, "\x1b[32;5:3u", "\x1b[32;193:3u", "\x1b[O"], ids=["up", "ctrl", "locks", "focus"]
)
def test_every_way_of_letting_go_lets_go(radio, letting_go):
    terminal = radio()
    terminal.type(SPACE_DOWN)
    terminal.shows("YOU ARE TALKING")
    terminal.type(letting_go)
    assert terminal.shows("You talked for")


def test_without_key_up_it_goes_by_key_repeat_or_the_toggle(radio, group):
    listener, terminal = group.bot("bravo"), radio(kitty=False)
    terminal.shows("hold: by key repeat")

    def held_for_one_burst():  # on a busy machine our own repeats may come late, and so let go
        for gap in [0.5] + [0.03] * 20:
            terminal.type(" ")
            time.sleep(gap)
        until(lambda: len(listener.all("burst")) == len(listener.all("talker")) > 0)
        terminal.shows("IDLE")
        return listener.all("burst")[-1]["seconds"] > 0.9

    until(held_for_one_burst)
    for _ in listener.all("burst"):
        listener.expect("burst")
    terminal.type("t")
    terminal.shows("toggled on")
    listener.state("has_no_permission")
    terminal.type("t")
    listener.expect("burst")
    assert b"\x1b[>15u" not in terminal.raw


@pytest.mark.parametrize(
    ("key", "modified"), [(" ", "\0"), (" ", "\xa0"), (" ", "\x1b "), ("v", "\x16")], ids=["ctrl", "xterm", "alt", "v"]
)
def test_by_key_repeat_a_modifier_keeps_a_hold_but_begins_none(radio, group, key, modified):
    listener = group.bot("bravo")
    terminal = radio(*NO_SOUND, "--set", f"keys.talk={key.replace(' ', 'space')}", kitty=False)
    terminal.type(modified.removesuffix(" "))
    time.sleep(0.5)
    assert not listener.all("talker")

    def held_for_one_burst():  # on a busy machine our own repeats may come late, and so let go
        for typed in [key] * 10 + [modified] * 30:
            terminal.type(typed)
            time.sleep(0.04)
        until(lambda: len(listener.all("burst")) == len(listener.all("talker")) > 0)
        return listener.all("burst")[-1]["seconds"] > 1.3

    until(held_for_one_burst)


def test_a_toggle_that_is_held_down_acts_once(radio, group):
    listener, terminal = group.bot("bravo"), radio(kitty=False)
    for state in ("has_no_permission", "silence"):
        terminal.type("t")
        listener.state(state)
        time.sleep(0.3)
        for _ in range(7):
            terminal.type("ttt")
            time.sleep(0.02)
        time.sleep(0.5)
        assert listener.states[-1] == state
    assert len(listener.all("talker")) == 1


def test_the_queue_my_turn_and_the_other_keys(radio, group):
    terminal, bravo, charlie = radio(), group.bot("bravo"), group.bot("charlie")
    bravo.do("press").state("has_permission")
    charlie.do("press").expect("queued")
    terminal.type(SPACE_DOWN)
    terminal.shows("QUEUED 2: bravo is talking")
    terminal.shows("1 charlie  2 YOU")
    terminal.type(SPACE_UP + "c")
    terminal.shows("LISTENING")
    terminal.type(SPACE_DOWN)
    terminal.shows("QUEUED 2")
    charlie.do("cancel").state("has_no_permission")
    terminal.type(SPACE_UP + "p")
    terminal.shows("You are number 1")
    bravo.do("wait 1", "release")
    terminal.shows("YOUR TURN")
    terminal.type("c")
    terminal.shows("IDLE")
    terminal.shows("bravo talked for")
    for keys, words_ in [
        ("r", "REPLAY of bravo"),
        ("]]", "priority 2"),
        ("-", "volume 90%"),
        ("m", "MUTED"),
        ("w", "Last heard"),
        ("?", "acknowledge"),
    ]:
        terminal.type(keys)
        terminal.shows(words_)
    terminal.type("\x1b[27u\x1b[101u" + SPACE_DOWN)
    terminal.shows("EMERGENCY: YOU ARE TALKING")
    assert bravo.expect("alert", kind="emergency", user=uri("alpha"))


def test_an_alert_rings_and_stays_until_acknowledged(radio, group, speech):
    terminal = radio()
    group.run("say", speech, "--emergency", "--user", "medic")
    terminal.shows("medic talked for")
    terminal.shows("IDLE")
    assert terminal.shows("!!! EMERGENCY from medic") and b"\a" in terminal.raw
    terminal.type("a")
    until(lambda: "!!!" not in terminal.text)


@pytest.mark.parametrize(
    "ending", ["q", "\x1b[99;5u", signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT], ids=repr
)
def test_however_it_ends_it_gives_up_the_floor_and_restores_the_terminal(radio, group, ending):
    wire, terminal = group.wire(), radio()
    terminal.shows("true key-up")
    terminal.type(SPACE_DOWN)
    terminal.shows("YOU ARE TALKING")
    terminal.type(ending) if isinstance(ending, str) else terminal.child.send_signal(ending)
    assert terminal.child.wait(20) == 0
    assert floor.decode(wire.seen(Stream.FLOOR)[-1])[0].kind is floor.Kind.RELEASE
    until(lambda: b"\x1b[?1049l" in terminal.raw)
    order = [terminal.raw.rindex(code) for code in (b"[?1049h", b"[>15u", b"[<u", b"[?1004l", b"[?1049l")]
    assert order == sorted(order) and termios.tcgetattr(terminal.slave) == terminal.modes_before


def test_a_terminal_that_closes_gives_up_the_floor(radio, group):
    wire, terminal = group.wire(), radio()
    terminal.type("t")
    terminal.shows("YOU ARE TALKING")
    terminal.hang_up()
    terminal.child.wait(20)
    assert floor.decode(wire.seen(Stream.FLOOR)[-1])[0].kind is floor.Kind.RELEASE


@pytest.mark.parametrize("seconds", [0, 2.5])
def test_suspending_lets_go_and_resuming_takes_the_keyboard_again(group, seconds):
    wire, listener = group.wire(), group.bot("bravo")
    terminal = group.enter_context(contextlib.closing(Terminal(command=["bash", "--norc", "+o", "history"])))
    terminal.type(shlex.join([*PTT, *group.options, *NO_SOUND]) + "\n")
    terminal.shows("true key-up")
    terminal.type(SPACE_DOWN)
    listener.expect("talker")
    terminal.type("\x1b[122;5u")
    until(lambda: b"Stopped" in terminal.raw)
    assert floor.decode(wire.seen(Stream.FLOOR)[-1])[0].kind is floor.Kind.RELEASE
    assert listener.state("silence") and terminal.raw.count(b"\x1b[<u") == 1
    time.sleep(seconds)
    terminal.type("fg\n")
    until(lambda: terminal.raw.count(b"\x1b[>15u") == 2)
    terminal.type(SPACE_DOWN)
    listener.expect("talker")
    terminal.type("q")
    listener.expect("left")


def test_a_terminal_that_stops_reading_does_not_stop_the_floor(radio, group):
    terminal, bravo = radio(), group.bot("bravo")
    terminal.type("t")
    bravo.expect("talker")
    termios.tcflow(terminal.slave, termios.TCOOFF)
    terminal.type("?")
    bravo.do("wait 0.5", "press").expect("queued")
    termios.tcflow(terminal.slave, termios.TCOON)
    assert terminal.shows("YOU ARE TALKING")


def test_resizing_no_colour_and_a_key(radio, key):
    terminal = radio(*NO_SOUND, "--key-file", key, env=os.environ | {"NO_COLOR": "1"})
    assert terminal.shows(f"PROTECTED {read_key(str(key)).fingerprint}") and terminal.shows("█")
    terminal.resize(4, 30)
    until(lambda: "IDLE" in terminal.text and "Q quit" in terminal.text, lambda: terminal.text)
    assert not re.search(rb"\x1b\[[\d;]*\b(3\d|4\d|9\d|10\d)\b[\d;]*m", terminal.raw)


def test_with_no_sound_card_it_runs_and_says_what_is_missing(radio, tmp_path):
    if os.path.exists("/dev/snd"):
        pytest.skip("this machine has a sound card")
    terminal = radio("--priority", "0", env=os.environ | {"HOME": str(tmp_path), "PULSE_SERVER": "unix:/nonexistent"})
    assert terminal.shows("no microphone was found") and terminal.shows("no speaker was found")
    terminal.type("t")
    assert terminal.shows("YOU ARE TALKING")


def test_without_a_terminal_it_names_the_commands_that_need_none(group):
    result = processes.run(*group.options)
    assert result.returncode == 2 and "ptt headless" in result.stderr


def test_the_demo_says_it_back_and_then_keeps_the_floor_busy(speech):
    with contextlib.closing(Terminal("demo", "--input", speech, "--output", "none")) as terminal:
        terminal.shows("The parrot says it back")
        terminal.type(SPACE_DOWN)
        terminal.shows("YOU ARE TALKING  0:01")
        terminal.type(SPACE_UP)
        terminal.shows("parrot is talking")
        terminal.shows("beacon is talking")
        terminal.type(SPACE_DOWN)
        terminal.shows("QUEUED 1")
        terminal.type("q")
        assert terminal.child.wait(20) == 0


def test_the_demo_can_go_through_a_server_of_its_own(group, speech):
    with contextlib.closing(Terminal("demo", "--server", "--input", speech, "--output", "none")) as terminal:
        terminal.shows("The parrot says it back")
        assert re.search(r"server.*, \d+ ms", terminal.text.splitlines()[0])
        terminal.type(SPACE_DOWN)
        terminal.shows("YOU ARE TALKING  0:01")
        terminal.type(SPACE_UP)
        terminal.shows("parrot is talking")
        terminal.type("q")
        assert terminal.child.wait(20) == 0


def test_the_radio_shows_its_server_go_and_come_back(group):
    server = group.server()
    with contextlib.closing(Terminal(*group.options, *NO_SOUND)) as terminal:
        terminal.shows("IDLE")
        terminal.type("t")
        terminal.shows("Denied: only one participant")
        terminal.type("t")
        server.child.terminate()
        terminal.shows("NO SERVER: nobody hears you")
        terminal.shows("no link")
        server.finish()
        group.server(port=server.ready["port"])
        terminal.shows("IDLE")
        assert until(lambda: "no link" not in terminal.text and " ! " not in terminal.text, lambda: terminal.text, 3)


@pytest.mark.parametrize(("kitty", "verdict"), [(True, "ok    key-up"), (False, "warn  key-up")])
def test_the_doctor_asks_the_terminal_about_key_up(group, kitty, verdict):
    with contextlib.closing(Terminal("doctor", *group.options, *NO_SOUND, "--wait", 0, kitty=kitty)) as terminal:
        assert terminal.shows(verdict)


@needs("kitty", "Xvfb", "xdotool", "tmux", "setxkbmap")
@pytest.mark.parametrize("in_tmux", [False, True], ids=["kitty", "tmux in kitty"])
def test_a_real_key_held_in_a_real_terminal(group, tmp_path, in_tmux):
    from rig.desktop import Desktop

    listener = group.bot("bravo")
    command = [*PTT, *group.options, *NO_SOUND, "--user", "alpha"]
    with Desktop(opengl=True) as desktop:
        if in_tmux:
            desktop.callback(subprocess.run, ["tmux", "-S", tmp_path / "tmux", "kill-server"], capture_output=True)
            command = ["tmux", "-S", tmp_path / "tmux", "new-session", shlex.join(command)]
        desktop.open_kitty(command)
        until(lambda: ("by key repeat" if in_tmux else "true key-up") in desktop.text(), desktop.text, 60, every=0.1)
        desktop.xdotool("keydown", "space")
        listener.expect("talker", user=uri("alpha"))
        time.sleep(1.5)
        assert listener.states[-1] == "has_no_permission" and not listener.all("burst")
        assert ("system key-up" if in_tmux else "true key-up") in desktop.text()
        desktop.xdotool("keyup", "space")
        listener.state("silence")
        for layout, keys, shown in () if in_tmux else (("ru", "26", "EMERGENCY"), ("de", "50+20", "hold to talk")):
            subprocess.run(["setxkbmap", layout], env=desktop.env, check=True)
            desktop.xdotool("key", keys)  # by their places: E, and Shift with the key after 0
            until(lambda shown=shown: shown in desktop.text(), desktop.text)
        desktop.xdotool("key", "q")
        listener.expect("left")


def test_nobody_is_shown_as_talking_during_a_hand_over(radio, group):
    terminal, bravo, charlie = radio(), group.bot("bravo"), group.bot("charlie")
    bravo.do("press")
    terminal.shows("bravo is talking")
    charlie.do("press", "wait queued", "release").expect("queued")
    bravo.do("release")
    assert terminal.shows("The floor is passing to the next talker")
    charlie.do("press")
    assert terminal.shows("charlie is talking")


def test_only_a_real_change_of_channel_ends_a_toggled_turn(radio):
    terminal = radio(*NO_SOUND, "--profile", "field-exercise")  # --group leaves it one channel
    terminal.type("t")
    terminal.shows("YOU ARE TALKING")
    terminal.type("\tr")
    terminal.shows("Replay waits until nobody is talking")
    assert terminal.shows("There is only one channel here") and terminal.shows("YOU ARE TALKING")


def test_a_change_of_channel_lets_go_of_the_toggle(group):
    with contextlib.closing(Terminal(*group.local, *NO_SOUND, "--profile", "field-exercise")) as terminal:
        terminal.shows("IDLE")
        terminal.type("t")
        terminal.shows("YOU ARE TALKING")
        terminal.type("2")
        terminal.shows("[2 logistics]")
        terminal.shows("hold: true key-up")
        terminal.type("t")
        assert terminal.shows("YOU ARE TALKING")


def test_the_history_names_the_channel_and_a_warning_brings_its_own_background(group, speech):
    options = [*group.local, "--profile", "field-exercise"]
    with contextlib.closing(Terminal(*options, *NO_SOUND, "--user", "Alpha", "--set", "members.alpha=5")) as terminal:
        terminal.shows("it has alpha, and letter")
        row = next(at for at, line in enumerate(terminal.text.split("\n")) if line.startswith(" ! Alpha is not in"))
        assert (cell := terminal.screen.buffer[row][3]).fg == "black" and cell.bg != "default"
        processes.run("say", speech, *options, "--channel", "logistics", "--user", "bravo")
        assert terminal.shows(" s on logistics")


def test_the_doctor_wraps_at_words(group):
    with contextlib.closing(
        Terminal("doctor", *group.options, *NO_SOUND, "--wait", 0, kitty=False, size=(30, 50))
    ) as terminal:
        terminal.child.wait(20)
        terminal.shows("interface")
    lines = [line.rstrip() for line in terminal.text.split("\n") if line.strip()]
    assert "Ghostty" in terminal.text and all(line.startswith(("ok ", "warn ", " " * 18)) for line in lines)


def test_keys_can_be_rebound_and_tied_to_a_channel(group, tmp_path):
    channels = (
        f'[[channel]]\nname = "ops"\ngroup = "{group.address}"\n[[channel]]\nname = "safety"\ngroup = "239.255.78.1"\n'
    )
    (profile := tmp_path / "keys.toml").write_text(f'[keys]\ntalk = "Q"\nemergency = "f2"\n{channels}talk_key = "s"\n')
    with contextlib.closing(Terminal(*group.local, *NO_SOUND, "--profile", profile)) as terminal:
        terminal.shows("hold Q to talk")
        terminal.shows("F2 emergency")
        terminal.type("\x1b[Q\x1b[113u")
        terminal.shows("EMERGENCY: YOU ARE TALKING")
        terminal.type("\x1b[113;1:3u\x1b[115u")
        terminal.shows("[2 safety]")
        terminal.shows("YOU ARE TALKING")
        terminal.type("\x1b[115:83;2:3u?")
        assert terminal.shows("IDLE") and terminal.shows("hold to talk on safety")


def test_it_will_not_be_suspended_with_a_transmitter_in_its_hands(radio):
    terminal = radio(*NO_SOUND, "--set", "handset=/dev/null", "--set", "handset_keying=rts")
    terminal.type("\x1b[122;5u")
    assert terminal.shows("Not suspended")


@pytest.fixture
def two_channels(group, tmp_path):
    (profile := tmp_path / "two.toml").write_text(
        f'[[channel]]\nname = "ops"\ngroup = "{group.address}"\ntalk_key = "f"\n'
        '[[channel]]\nname = "safety"\ngroup = "239.255.78.1"\ntalk_key = "g"\n'
    )
    return [*group.local, *NO_SOUND, "--profile", str(profile)]


@pytest.mark.parametrize("brush", ["\x1b[103u\x1b[103;1:3u", SPACE_DOWN + SPACE_UP, "tt", "2"], ids=repr)
def test_a_held_key_talks_on_whatever_is_brushed(group, two_channels, brush):
    listener = group.bot("bravo")
    with contextlib.closing(Terminal(*two_channels)) as terminal:
        terminal.shows("true key-up")
        terminal.type("\x1b[102u")
        listener.expect("talker")
        terminal.type(brush + "m")
        terminal.shows("MUTED")
        assert "YOU ARE TALKING" in terminal.text and "[1 ops]" in terminal.text
        terminal.type("\x1b[102;1:3u")
        terminal.shows("IDLE")
        terminal.shows("[2 safety]" if brush == "2" else "[1 ops]")
    assert len(listener.all("talker")) == 1


@needs("kitty", "Xvfb", "xdotool", "tmux")
@pytest.mark.parametrize("in_tmux", [False, True], ids=["kitty", "tmux in kitty"])
def test_a_real_key_talks_on_when_another_is_brushed(group, tmp_path, two_channels, in_tmux):
    from rig.desktop import Desktop

    listener, command = group.bot("bravo"), [*PTT, *two_channels]
    with Desktop(opengl=True) as desktop:
        if in_tmux:
            desktop.callback(subprocess.run, ["tmux", "-S", tmp_path / "tmux", "kill-server"], capture_output=True)
            command = ["tmux", "-S", tmp_path / "tmux", "new-session", shlex.join(command)]
        desktop.open_kitty(command)
        until(lambda: "IDLE" in desktop.text(), desktop.text, 60, every=0.1)
        desktop.xdotool("keydown", "f")
        until(lambda: "key-up" in desktop.text() and "YOU ARE TALKING" in desktop.text(), desktop.text)
        desktop.xdotool("key", "g", "sleep", "1.5")
        assert listener.states[-1] == "has_no_permission" and not listener.all("burst")
        desktop.xdotool("keyup", "f")
        listener.state("silence")
        assert "[1 ops]" in desktop.text()


@pytest.mark.parametrize(
    ("before", "during"), [("t", ""), ("et", ""), (SPACE_DOWN, SPACE_REPEAT), ("", "t"), ("", SPACE_DOWN)], ids=repr
)
def test_after_sleep_nothing_is_sent_until_a_new_press(radio, group, before, during):
    wire, terminal = group.wire(), radio()
    terminal.shows("true key-up")
    terminal.type(before)
    terminal.shows("YOU ARE TALKING" if before else "IDLE")
    terminal.child.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    terminal.type(during)
    sent = len(wire.seen(Stream.VOICE))
    terminal.child.send_signal(signal.SIGCONT)
    terminal.shows("Your EMERGENCY ended" if before == "et" else "asleep")
    time.sleep(1)
    assert wire.voice_since_stop(sent) == [] and "toggled on" not in terminal.text
    terminal.type("t" if "t" in before + during else SPACE_DOWN)
    assert terminal.shows("YOU ARE TALKING") and "EMERGENCY: YOU" not in terminal.text


def test_a_key_that_repeats_through_a_sleep_must_be_pressed_again(radio, group):
    wire, terminal = group.wire(), radio(kitty=False)

    def repeat(seconds):
        for _ in range(round(seconds / 0.02)):
            terminal.type(" ")
            time.sleep(0.02)

    until(lambda: repeat(0.2) or wire.seen(Stream.VOICE))
    terminal.child.send_signal(signal.SIGSTOP)
    repeat(2.5)
    sent = len(wire.seen(Stream.VOICE))
    terminal.child.send_signal(signal.SIGCONT)
    repeat(0.8)
    assert wire.voice_since_stop(sent) == []
    time.sleep(1)
    assert until(lambda: repeat(0.2) or wire.voice_since_stop(sent))


def test_after_a_stop_from_outside_it_takes_the_keyboard_back_from_the_shell(group):
    terminal = group.enter_context(contextlib.closing(Terminal(command=["bash", "--norc", "+o", "history"])))
    terminal.type("sh -c 'echo $$ is the radio; exec \"$@\"' - " + shlex.join([*PTT, *group.options, *NO_SOUND]) + "\n")
    terminal.shows("true key-up")
    os.kill(int(re.search(rb"(\d+) is the radio", terminal.raw)[1]), signal.SIGSTOP)
    until(lambda: b"Stopped" in terminal.raw)
    terminal.type("fg\n")
    until(lambda: terminal.raw.count(b"\x1b[>15u") == 2)
    time.sleep(1)
    terminal.type("t")
    assert terminal.shows("YOU ARE TALKING")
    terminal.type("q")


@pytest.mark.parametrize("kitty", [True, False], ids=["true key-up", "by key repeat"])
def test_stalls_of_a_second_do_not_cut_a_talker(radio, group, card, kitty):
    card.wake()
    terminal = radio("--output", "none", kitty=kitty, env=card.env)
    terminal.shows("true key-up" if kitty else "by key repeat")
    listener = group.bot("bravo")

    def hold(seconds):
        for _ in range(round(seconds / 0.02)):
            terminal.type(SPACE_REPEAT if kitty else " ")
            time.sleep(0.02)

    def one_turn():  # on a busy machine our own repeats may come late, or a stall may last too long
        turns = len(listener.all("talker"))
        terminal.type(SPACE_DOWN if kitty else " ")
        for _ in range(3):
            hold(0.7)
            terminal.child.send_signal(signal.SIGSTOP)
            hold(0.9)
            terminal.child.send_signal(signal.SIGCONT)
        hold(0.7)
        whole = len(listener.all("talker")) == turns + 1 and listener.states[-1] == "has_no_permission"
        terminal.type(SPACE_UP if kitty else "")
        until(lambda: listener.states[-1] == "silence")
        return whole

    assert one_turn() or one_turn(), terminal.text

"""What must hold whatever is pressed and whatever the network does. PTT_EXAMPLES sets how long to search."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rig import floor as b

from ptt_client.floor.off_network.inputs import Timer
from ptt_client.floor.vocabulary import State, Urgency
from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.wire.floor import NOT_QUEUED, Indicator, Message

TROUBLE = 6.0  # presses and faults end here
SETTLED = TROUBLE + 1.5
ALL_LET_GO = 14.0
LONGEST_WAIT = 4.5  # in pending request, on a network that behaves

S = State
HOME = {
    Timer.T201: {S.PENDING_REQUEST},
    Timer.T203: {S.HAS_NO_PERMISSION, S.PENDING_REQUEST, S.QUEUED},
    Timer.T204: {S.QUEUED},
    Timer.T205: {S.PENDING_GRANTED},
    Timer.T206: {S.HAS_PERMISSION},
    Timer.T207: {S.HAS_PERMISSION},
    Timer.T230: {S.SILENCE},
    Timer.T233: {S.QUEUED, S.PENDING_GRANTED, S.HAS_PERMISSION},
    Timer.ANNOUNCE: {S.HAS_PERMISSION},
    Timer.REMIND: {S.QUEUED, S.HAS_NO_PERMISSION},
    Timer.PRESENCE: {S.QUEUED},
    Timer.REPEAT_RELEASE: {S.SILENCE, S.HAS_NO_PERMISSION},
}


class Checked(Simulation):
    def _collect(self, node):
        super()._collect(node)
        p = node.floor.participant
        waiting = [waiter.ssrc for waiter in p.queue.waiters]
        assert len(waiting) == len(set(waiting))
        assert p.ssrc not in waiting or p.state is S.PENDING_GRANTED
        assert all(p.state in HOME[timer] for timer in p.timers.deadlines)
        assert p.timers.deadlines or p.state is S.START_STOP or node.floor.may_send, "nothing will ever move it"

    def _send(self, sender, packet):
        if not isinstance(packet, Message):
            moves = [
                verb for time, verb in sender.user.actions if time <= self.now and verb not in ("cancel", "position")
            ]
            assert moves[-1] != "release", "voice with the key up"
        super()._send(sender, packet)


@st.composite
def scenarios(draw, recovery):
    names = [f"u{number}" for number in range(draw(st.integers(2, 6)))]
    # Times bunch around a few moments, since races are what break protocols.
    moments = st.sampled_from(draw(st.lists(st.integers(0, 5600), min_size=1, max_size=5)))
    times = st.builds(lambda moment, offset: (moment + offset) / 1000, moments, st.integers(0, 399))
    verbs = st.sampled_from(["press"] * 5 + ["release"] * 3 + ["cancel", "position", "emergency", "peril"])

    def cuts():
        spans = draw(st.lists(st.tuples(times, times, st.lists(st.sampled_from(names), min_size=1)), max_size=2))
        return [{"start": min(a, b), "end": max(a, b) + 0.001, "users": users} for a, b, users in spans]

    def user(name):
        actions = draw(st.lists(st.tuples(times, verbs), max_size=7))
        death = [(draw(times), "die")] if draw(st.integers(0, 9)) == 9 else []
        return {
            "name": name,
            "priority": draw(st.sampled_from([0, 0, 0, 5])),
            "recovery": draw(recovery),
            "actions": [*actions, *death, (ALL_LET_GO, "release")],
        }

    network = {
        "until": TROUBLE,
        "loss": draw(st.sampled_from([0, 0.1, 0.3, 0.7])),
        "loss_run": draw(st.sampled_from([1, 10])),
        "batch_ms": draw(st.sampled_from([0, 0, 204.8])),
        "jitter_ms": draw(st.sampled_from([0, 30])),
        "reorder": draw(st.sampled_from([0, 0.3])),
        "reorder_ms": draw(st.sampled_from([20, 300])),
        "duplicate": draw(st.sampled_from([0, 0.3])),
    }
    return {
        "duration": 60,
        "seed": draw(st.integers(0, 999)),
        "queue_size": draw(st.sampled_from([0, 1, 8])),
        "network": network,
        "partition": cuts(),
        "one_way": cuts(),
        "user": [user(name) for name in names],
    }


def check_recovers(table):
    simulation = Checked(parse_scenario(table)).run(SETTLED)
    alive = [node for node in simulation.nodes if node.died is None]
    muted = [node.reached - node.played for node in alive]
    for step in range(int((ALL_LET_GO - SETTLED) * 10)):
        simulation.run(SETTLED + step / 10)
        assert sum(node.floor.state is S.HAS_PERMISSION for node in alive) <= 1
        for node in alive:
            if node.floor.state is S.PENDING_REQUEST:
                assert simulation.now - max(node.log[-1].time, TROUBLE) < LONGEST_WAIT
    assert [node.reached - node.played for node in alive] == muted
    for node in alive:
        check_answered(node)
    assert {node.floor.state for node in alive if simulation.run()} <= {S.SILENCE}


def check_answered(node):
    """A key that is still held was granted, queued or refused."""
    down, answered = False, True
    for event in node.log:
        if event.name == "action" and event["action"] in ("press", "emergency", "peril") and not down:
            down, answered = True, node_was(node, event) in (S.HAS_PERMISSION, S.QUEUED)
        elif event.name == "action" and event["action"] in ("release", "cancel"):
            down, answered = down and event["action"] == "cancel", True
        elif event.name in ("denied", "queued") or event.data.get("state") == S.HAS_PERMISSION:
            answered = True
    assert answered


def node_was(node, at):
    before = node.log[: next(index for index, event in enumerate(node.log) if event is at)]
    return next((event["state"] for event in reversed(before) if event.name == "state"), S.SILENCE)


@given(scenarios(recovery=st.just(True)))
def test_once_the_network_behaves_one_talks_all_hear_and_every_key_is_answered(table):
    check_recovers(table)


@given(scenarios(recovery=st.booleans()))
def test_any_mix_keeps_the_invariants_and_falls_silent(table):
    simulation = Checked(parse_scenario(table)).run()
    assert {node.floor.state for node in simulation.nodes if node.died is None} <= {S.SILENCE}


@given(st.booleans(), st.booleans(), st.permutations([1, 2]), st.integers(0, 200), st.sampled_from([0, 204.8]))
def test_an_emergency_wins_a_simultaneous_press_in_any_mix(normal_recovers, urgent_recovers, ssrcs, offset, batch):
    users = [
        {"name": "normal", "ssrc": ssrcs[0], "recovery": normal_recovers, "actions": [[1.1, "press"]]},
        {
            "name": "urgent",
            "ssrc": ssrcs[1],
            "recovery": urgent_recovers,
            "actions": [[1 + offset / 1000, "emergency"]],
        },
    ]
    simulation = Checked(parse_scenario({"duration": 3, "network": {"batch_ms": batch}, "user": users})).run()
    normal, urgent = (node.floor.may_send for node in simulation.nodes)
    assert urgent and not (normal and (normal_recovers or urgent_recovers))


@pytest.mark.parametrize("recovery", [True, False])
@pytest.mark.slow
def test_200_pressing_at_once_leave_one_talker(recovery):
    users = [{"name": f"u{number}", "actions": [[0.1, "press"]]} for number in range(200)]
    simulation = Simulation(parse_scenario({"duration": 0.6, "recovery": recovery, "user": users})).run()
    states = [node.floor.state for node in simulation.nodes]
    assert (states.count(S.HAS_PERMISSION), states.count(S.QUEUED), states[-1]) == (1, 8, S.HAS_PERMISSION)
    assert figures(simulation)["overlap"] == 0


others = st.sampled_from([b.A, b.B, b.HIGH])
anyone = st.sampled_from([b.A, b.B, b.HIGH, b.ME, b.ME])
priorities = st.sampled_from([None, 0, 5])
indicators = st.sampled_from([b.F, Indicator.NORMAL, Indicator.EMERGENCY | Indicator.QUEUEING, Indicator.BROADCAST])
places = st.sampled_from([0, 1, 2, NOT_QUEUED, 255])
steps = st.one_of(
    st.sampled_from(["press", "let_go", "cancel", "ask_position", "sending_voice", "end", 0.02, 0.12, 0.3, 1.5, 4.0]),
    st.builds(b.claim, st.sampled_from(Urgency), st.sampled_from([0, 5]), st.booleans()),
    st.builds(b.voice, others),
    st.builds(b.request, others, priorities, indicators, st.none() | places),
    st.builds(b.taken, others, priorities, indicators, st.sampled_from([None, 0, 1, 9])),
    st.builds(b.granted, others, anyone, st.lists(anyone, max_size=3), indicators),
    st.builds(b.deny, others, anyone, st.sampled_from([1, 5, 7])),
    st.builds(b.position, others, places),
    st.builds(b.release, others),
    st.builds(b.position_request, others),
)
starts = [b.PENDING_BUSY, b.TALKING_QUEUE, b.GRANTING_QUEUE, b.OFFERED, *([how] for how in b.SETUPS)]


@given(st.sampled_from(starts), st.lists(steps, min_size=10, max_size=40), st.sampled_from([0, 1, 8]))
def test_whatever_a_peer_sends_a_radio_that_is_left_alone_falls_silent(start, steps, queue_size):
    bench = b.Bench(*start, *steps, queue_size=queue_size).do("let_go", "cancel", 60.0)
    assert bench.floor.state in (S.SILENCE, S.START_STOP) and not bench.floor.view(bench.now).engaged

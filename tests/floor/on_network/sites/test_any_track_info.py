"""Whatever two fixed members at a site send, and whenever its link fails."""

import dataclasses

from hypothesis import given
from hypothesis import strategies as st
from rig.sites import Sites, site

from ptt_client.floor.serving import Terms
from ptt_client.wire.floor import Indicator, Kind, Message, Purpose, TrackInfo

FUNCTIONS = (4242, 4343)
TEXTS = st.sampled_from(["", "crew", "dispatcher", "Ⱥ" * 100])
messages = st.builds(
    Message,
    st.sampled_from([*[Kind.REQUEST] * 4, Kind.RELEASE, *Kind]),
    st.just(77),
    priority=st.sampled_from([None, 1, 255]),
    indicator=st.sampled_from([None, None, *Indicator]),
    user=st.none() | TEXTS,
    purpose=st.just(Purpose.CANCEL_REQUEST),
    flow=st.just(0),
    track_info=st.none() | st.builds(TrackInfo, st.integers(0, 1), TEXTS, st.sampled_from([(), (1,), (2,), (1,) * 9])),
)
steps = st.lists(st.tuples(st.sampled_from([0, 0.1, 1.3]), st.sampled_from(FUNCTIONS), messages), max_size=12)
policies = st.sampled_from([{}, {"queue_size": 0}, {"dual_floor": True}, {"talkers": 2}, {"recovery": False}])


@given(steps, policies, st.sampled_from([[], [(1.5, 5)], [(0, 3)]]))
def test_each_answer_has_references_that_its_function_sent_and_no_user_is_kept_for_ever(steps, policy, outages):
    call = Sites([site("east", outages=outages)], {"b1": [], "e1": []}, duration=99, **policy).run(1)
    east, sent, told = call.hubs["east"], set(), set()
    send = east._send

    def deliver(ssrc, what):
        if ssrc not in FUNCTIONS:
            send(ssrc, what)
        elif what.track_info is not None:
            told.add((ssrc, what.track_info.references))

    east._send = deliver
    for function in FUNCTIONS:
        east.server.add(1, Terms(function, "sip:partner", fixed=True))
    for pause, function, message in steps:
        call.run(call.now + pause)
        sent.add((function, message.track_info and message.track_info.references))
        east.receive(function, dataclasses.replace(message, ack_required=message.kind is Kind.RELEASE))
    call.run(call.now + 35)
    assert told <= sent
    for hub in call.hubs.values():
        assert (hub.server.standing(), hub.server._guests) == (({}, {}), {})

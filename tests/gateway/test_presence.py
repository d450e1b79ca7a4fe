from ptt_client.gateway.presence import Presence
from ptt_client.wire.rtcp import Report


def test_a_user_that_another_gateway_reported_is_not_ours_and_a_radio_never_hears_of_itself():
    to_group, to_server, told = [], [], []
    presence = Presence(to_group.append, to_server.append, lambda event, _, user: told.append((event, user)))
    presence.from_group(0, Report(1, "radio"), "its own socket")
    presence.from_group(0, Report(2, "remote"), "the other gateway")
    presence.disown("the other gateway")
    presence.link(up=True)
    for report in (Report(1, "radio"), Report(2, "remote")):
        presence.from_server(1, report)
    presence.link(up=False)
    assert [page.members for page in to_server] == [((1, "radio"),)] and told[-1] == ("left", "remote")
    assert to_group == [Report(2, "remote"), Report(2, leaving=True)]

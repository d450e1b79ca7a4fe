"""The promises of docs/recovery.md through a server, in every order of events of a few small calls."""

import pytest
from rig.explorer.casts import SMALL, across_a_link, through_a_server
from rig.explorer.linked import LinkExplorer
from rig.explorer.promises import Broken
from rig.explorer.walk import Explorer

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.server import merging


@pytest.mark.parametrize("cast", SMALL.values(), ids=SMALL)
@pytest.mark.slow
def test_the_promises_hold(cast):
    assert Explorer(served=True).run(through_a_server(cast)) > 1000


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("all at once", "an emergency is kept waiting"), ("the grantee dies", "nobody has the floor")],
)
def test_the_explorer_finds_where_the_standard_alone_breaks_them(name, complaint):
    with pytest.raises(Broken, match=complaint):
        Explorer(OnNetworkSettings(recovery=False), served=True).run(through_a_server(SMALL[name]))


SPLIT_AND_MERGE = across_a_link(0, starts=[2], lengths=[12])[:2]


@pytest.mark.slow
@pytest.mark.parametrize(("cast", "outage"), SPLIT_AND_MERGE, ids=["a queue at the split", "two talkers at the merge"])
def test_the_promises_hold_through_a_split_and_a_merge(cast, outage):
    assert LinkExplorer(outage).run(cast) > 1000


@pytest.mark.slow
def test_the_explorer_finds_a_merge_that_leaves_two_talkers(monkeypatch):
    monkeypatch.setattr(merging, "may_go_on", lambda call, seat: True)
    monkeypatch.setattr(merging, "make_room", lambda call, seat: None)
    cast, outage = SPLIT_AND_MERGE[1]
    with pytest.raises(Broken, match="two go on talking"):
        LinkExplorer(outage).run(cast)

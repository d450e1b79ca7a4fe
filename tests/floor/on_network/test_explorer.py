"""The promises of docs/recovery.md through a server, in every order of events of a few small calls."""

import pytest
from rig.explorer.casts import SMALL, through_a_server
from rig.explorer.promises import Broken
from rig.explorer.walk import Explorer

from ptt_client.config.on_network import OnNetworkSettings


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

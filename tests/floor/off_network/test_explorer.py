"""The promises of docs/recovery.md, in every order of events of a few small calls."""

import pytest
from rig.explorer.casts import SMALL
from rig.explorer.promises import Broken
from rig.explorer.walk import Explorer

from ptt_client.config.floor import FloorSettings


@pytest.mark.parametrize("cast", SMALL.values(), ids=SMALL)
@pytest.mark.slow
def test_the_promises_hold(cast):
    assert Explorer().run(cast) > 1000


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("all at once", "an emergency is kept waiting|is refused|two go on talking"),
        ("a press in a hand-over", "user 2 is refused"),
        ("the granter presses again", "user 0 is refused"),
        ("the talker dies", "is served ahead of"),
        ("the grantee dies", "nobody has the floor"),
    ],
)
def test_the_explorer_finds_where_the_standard_alone_breaks_them(name, complaint):
    with pytest.raises(Broken, match=complaint):
        Explorer(FloorSettings(recovery=False)).run(SMALL[name])

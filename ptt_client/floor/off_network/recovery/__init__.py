"""Six rules that keep the promises of docs/recovery.md when packets are lost or late, and when users dawdle.

They send standard messages only, and are tried before the standard's transitions, in the order of `RECOVERY`.
A transition with `final=False` takes a note or prepares the ground, and lets the next one go on.

1. `following`: a listener follows one talker, the best that it hears.
2. `announcing`: a talker says who it is, and says that it has finished, more than once.
3. `clashes`: of two talkers, the lower rank stops.
4. `standing`, `asking` and `reminding`: a press stands until it has had its turn.
5. `hand_over`: the granter arbitrates until the grantee is heard.
6. `emergency`: a claim that pre-empts gets through.

`gateways` has what a radio does with messages that only a gateway sends. `judgement` has the questions that several
of them ask.
"""

from ptt_client.floor.off_network.recovery import (
    announcing,
    asking,
    clashes,
    emergency,
    following,
    gateways,
    hand_over,
    reminding,
    standing,
)
from ptt_client.floor.table import Table

RECOVERY = Table(
    [
        *gateways.RULE,
        *following.NOTES,
        *standing.NOTES,
        *asking.NOTES,
        *reminding.NOTES,
        *announcing.RULE,
        *emergency.RULE,
        *following.RULE,
        *hand_over.RULE,
        *clashes.RULE,
        *reminding.RULE,
        *asking.RULE,
    ]
)

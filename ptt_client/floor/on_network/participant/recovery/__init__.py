"""The participant's half of the recovery rules of docs/on-network.md. They are tried before the standard's transitions.

A transition with `final=False` takes a note, and lets the next one go on.
"""

from ptt_client.floor.on_network.participant.recovery import answering, asking, confirming, ordering, showing, wishes
from ptt_client.floor.table import Table

RECOVERY = Table([*ordering.RULE, *showing.RULE, *wishes.RULE, *asking.RULE, *answering.RULE, *confirming.RULE])

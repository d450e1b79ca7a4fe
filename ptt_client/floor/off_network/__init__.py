"""Off-network floor control (3GPP TS 24.380 clause 7.2). No I/O and no clock.

There is no server. Every message goes to the whole group, and whoever talks arbitrates.

- `inputs` names what moves the machine.
- `standard` holds the transitions of clause 7.2.3, in the clause's own order.
- `recovery` holds the rules that mend them on a bad network. They are consulted first.
- `participant` is what both act on: the stored SSRCs, counters, timers and queue, and the messages.
- `memory` is what only the rules keep.
- `machine` feeds inputs through the two tables. Callers pass the time in, and collect the outputs.
"""

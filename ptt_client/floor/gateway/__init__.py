"""Joins an off-network group's floor to a server's. No I/O and no clock. docs/gateway.md gives the rules.

Towards the server it is a site, whose members are proxies: an on-network participant for each radio that asks or talks.
Towards the group it plays the part of whoever talks or waits elsewhere.

- `radio` is one radio, as it is overheard, with its proxy.
- `stand_in` speaks for the remote talker, and `mirror` for remote users who wait.
- `election` settles which of several gateways serves the group.
- `machine` takes the inputs from outside, and keeps the two floors in step.
"""

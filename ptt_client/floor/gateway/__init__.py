"""Joins an off-network group's floor to a server's. No I/O and no clock. Start with `comparison`.

Towards the server the gateway is a site, with one member for each radio that asks or talks. Towards the group it speaks
for the remote users, who are all those that it knows of through the server.

- `local_user` and `group` follow the group's floor by listening, and `server_side` follows the server's.
- `floors` is a frozen picture of each, and `comparison` decides from the two what the gateway should be doing.
- `local_user_proxy` does that at the server, and `remote_talker`, `remote_queue` and `answers` do it in the group.
- `election` settles which of several gateways serves the group.
- `machine` takes the inputs from outside, and runs the steps in order.
"""

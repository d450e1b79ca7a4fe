"""`ptt gateway`: joins multicast groups to a server's channels. Voice is encrypted anew for each side, never decoded.

- `bridge` is one channel: a link to each side, and `ptt_client.floor.bridging` between them.
- `presence` carries the roster and loss reports both ways.
- `running` puts the bridges on an event loop.
"""

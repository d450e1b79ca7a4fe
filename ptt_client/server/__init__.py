"""`ptt server`: the standard's floor control server, with joining and forwarding around it.

- `ports`, `batch` and `shunning` are the sockets. Only they, `uplink` and `running` do any I/O.
- `switchboard` sends each datagram to the `door`, where strangers prove their address, or to its `member`'s channel.
- `register` knows the members, and lets in or refuses those who have passed the door.
- A `hosted_channel` joins floor control to its members, and hands voice to `forwarding`. `neighbours` and `monitors`
  are what it tells them beside that, and `journal` is what it tells the log.
- `directory`, `roster_pages` and `loss_reports` hold who is where, and how well they hear.
- `uplink` is a site's session with the server above.
- `running` puts it on an event loop.
"""

"""`ptt server`: the standard's floor control server, with joining and forwarding around it.

- `ports`, `batch` and `shunning` are the sockets. All else takes the time as an argument, and does no I/O.
- `switchboard` sends each datagram to the `door`, where strangers prove their address, or to its `member`'s channel.
- `register` knows the members, and lets in or refuses those who have passed the door.
- A `hosted_channel` joins floor control to its members, and forwards voice. `roster_pages`, `loss_reports` and
  `monitors` are what it tells them beside that, and `journal` is what it tells the log.
- `running` puts it on an event loop.
"""

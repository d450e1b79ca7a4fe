"""On-network floor control (3GPP TS 24.380 clause 6). No I/O and no clock.

A server arbitrates. Each participant talks to it alone, and hears the others only through it.

- `participant` is a member's end: clause 6.2.4.
- `server` is the other end: clauses 6.3.4 to 6.3.6.
- `repeating` is what the recovery rules of both ends share.

Each end has the standard's transitions, and apart from them the recovery rules, which are consulted first.
"""

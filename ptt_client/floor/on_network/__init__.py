"""On-network floor control (3GPP TS 24.380 clause 6). No I/O and no clock.

A server arbitrates. Each participant talks to it alone, and hears the others only through it.

- `participant` is a member's end: clause 6.2.4.
- `server` is the other end: clauses 6.3.4 to 6.3.6.
- `non_controlling` stands between the two, at a site: clause 6.5.
- `mode` is what those last two have in common, and `sites` joins them by links, and splits and merges them.
- `repeating` is what the recovery rules share.

Each has the standard's transitions, and apart from them the recovery rules, which are consulted first.
"""

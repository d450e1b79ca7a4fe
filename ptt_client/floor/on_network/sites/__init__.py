"""Links between servers: what the standard leaves to SIP when groups are joined and parted (TS 24.379 10.1.1.5).

- `site` is the lower end of a link. It is a non-controlling function while the link works, and otherwise a server.
- `uplink` tells it which, from how its probes are answered.
- `downlinks` is the upper end. It makes each user behind a link a member, for as long as that user needs to be one.
- `fixed` is what that end keeps for standard equipment, which may have users behind it too.
"""

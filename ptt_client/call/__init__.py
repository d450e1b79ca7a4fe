"""The parts of a live participant. They join the pure code to sound and the network, on an asyncio loop.

A `transceiver` has one `transmitter` with its `talk_key`, one `mixer`, and a `channel` for each group that it has
joined. A channel has a link, floor control, a `receiver` and an `rtcp_session`.
"""

"""The parts of a live participant. They join the pure code to the devices, on an asyncio loop."""

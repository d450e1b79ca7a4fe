"""Clients that run themselves: scripts, live exercises, and the demo's company."""

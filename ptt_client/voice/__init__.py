"""Opus, framing, playout and tones. No I/O and no clock. All sound here is 48 kHz mono, 16 bits."""

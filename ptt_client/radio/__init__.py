"""The terminal radio.

The client runs on a thread of its own (`engine`), so that nothing on the screen, not even a
terminal that has stopped reading, can delay a timer or a frame. The screen draws frozen pictures
of it (`screen`), and sends it commands (`app`).
"""

"""Floor control: who may talk. No I/O and no clock.

`control` is all that the rest of the program knows of it, with the words of `vocabulary`, and `factory` picks the
machine. A machine is made of a `table` of transitions, `timers` and a `queue`. `off_network` is clause 7.2's.
"""

"""Floor control: who may talk. No I/O and no clock.

`control` is all that the rest of the program knows of a participant's, and `serving` of a server's, with the words of
`vocabulary`. `factory` picks the machine. A machine is made of a `table` of transitions and `timers`.
`off_network` is clause 7.2's, and `on_network` clause 6's.
"""

"""`ptt report`: logs are read (`reading`), put on one clock (`clocks`), merged (`review`), and written out.

Events and turns pass through as streams, and wait on the disk between the steps (`spool`). Only what there is one of
for each user or channel stays in memory.
"""

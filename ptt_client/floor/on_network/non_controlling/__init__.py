"""The non-controlling MCPTT function: TS 24.380 clause 6.5. It decides nothing, but remembers enough to take over.

- `stored` names the states, and holds what is kept of the call and of each participant.
- `interface` has the transitions of 6.5.5, towards one participant, and `recovery` the rules that mend them.
- `upward` and `downward` are the procedures of 6.5.4, towards the controlling function and from it.
- `machine` takes the inputs from outside.
"""

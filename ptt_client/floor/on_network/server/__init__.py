"""The floor control server: one arbitration logic for a call, and one interface towards each participant.

A participant's message moves its interface, which may pass it on to the arbitration logic. That decides, and hands
its messages to the interfaces, which forward them and keep in step.

- `inputs` names the states of both machines, and what moves them.
- `arbitration` holds the transitions of clauses 6.3.4 and 6.3.6, and `interface` those of 6.3.5.
- `merging` holds those by which another floor's talkers and queue are taken in: 6.3.4.8 and 6.3.5.10.
- `recovery` holds the rules that mend both.
- `policy` is what the standard leaves to local policy: effective priority, and who gives way to whom.
- `stored` is what they act on, and `messages` what they say.
- `machine` takes the inputs from outside.
"""

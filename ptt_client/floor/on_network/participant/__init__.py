"""The on-network floor participant (clause 6.2.4).

- `inputs` names its states, and what moves it.
- `standard` holds the clause's transitions, in its own order.
- `recovery` holds the rules that mend them.
- `stored` is what both act on, and `talkers` the part of that which says who else has the floor.
- `machine` feeds inputs through the two tables.
"""

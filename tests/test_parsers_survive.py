"""No input, however damaged, gets anything but its own error out of a parser."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig.fuzz_targets import TARGETS

NASTY = [
    b"\0",
    b"\xff\xff\xff\xff",
    b"\x1b[",
    b'"',
    b"\n",
    b"-1",
    b"1e999",
    b"NaN",
    b"[]",
    b"null",
    b"\\ud800",
    b"9" * 5000,
]
edits = st.tuples(st.integers(0, 2000), st.integers(0, 8), st.binary(max_size=8) | st.sampled_from(NASTY))


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.__name__)
@settings(max_examples=2 * settings().max_examples)
@given(st.data(), st.lists(edits, max_size=4))
def test_damaged_input(target, data, damage):
    sample = bytearray(data.draw(st.sampled_from(TARGETS[target])))
    for at, length, new in damage:
        at %= len(sample) + 1
        sample[at : at + length] = new
    assert target(bytes(sample)) is None  # each target makes its own assertions

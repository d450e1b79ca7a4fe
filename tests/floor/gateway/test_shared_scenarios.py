"""The calls of shared/scenarios/gateways, each against what its expect.json says."""

import json

import pytest
from rig import SHARED
from rig.mesh import RADIOS, Mesh

from ptt_client.simulator.scenario import load_scenario

FOLDER = SHARED / "scenarios" / "gateways"
EXPECTED = json.loads((FOLDER / "expect.json").read_text()) if FOLDER.is_dir() else {}


@pytest.mark.skipif(not EXPECTED, reason="the shared scenarios are not here")
@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("name", EXPECTED or [None])
def test_a_shared_scenario_comes_out_as_expected(name, radio, request):
    if (name, request.node.callspec.id.split("-")[-1]) == ("dead-radio-keeps-its-turn", "first"):
        pytest.skip("a radio of the first release does not answer a grant, so it gets its full time")
    call = Mesh(load_scenario(FOLDER / f"{name}.toml"), radio=radio).run()
    for wanted in EXPECTED[name]:
        start, end, share = wanted["from"], wanted["to"], wanted.get("share", 0.9)
        if "hears" in wanted:
            assert call.hears(wanted["hears"], start, end) >= share, wanted
        elif "talks" in wanted:
            assert call.talks_for(wanted["talks"], start, end) >= share, wanted
        elif "refused" in wanted:
            assert call.events(wanted["refused"], "denied", start, end), wanted
        else:
            assert not call.events(wanted["answered"], "denied", start, end), wanted

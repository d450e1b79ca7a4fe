import pytest

from ptt_client.cli import main
from ptt_client.config.channel import policy_of
from ptt_client.config.profile import Profile
from ptt_client.config.server import endpoint
from ptt_client.errors import UsageError


def load(tmp_path, content, **options):
    (path := tmp_path / "profile.toml").write_text(content)
    return Profile.load(path, options)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("ptt.example.org", ("ptt.example.org", 24390)),
        ("bücher.example:5000", ("bücher.example", 5000)),
        ("192.0.2.1:1", ("192.0.2.1", 1)),
        ("2001:db8::1", ("2001:db8::1", 24390)),
        ("[2001:db8::1]:5000", ("2001:db8::1", 5000)),
        ("[fe80::1%eth0]", ("fe80::1%eth0", 24390)),
    ],
)
def test_a_server_is_a_name_or_an_address_with_an_optional_port(written, expected):
    assert endpoint(written) == expected


@pytest.mark.parametrize(
    "written", ["", ":5000", "host:", "host:0", "host:70000", "udp://host", "a b", "192.168.1", "239.255.38.1", "a..b"]
)
def test_what_is_no_server_is_refused(written):
    with pytest.raises(UsageError, match=r"^server: "):
        Profile.load(None, {"server": written})


def test_a_listener_may_leave_out_its_address_or_its_port():
    written = ["5000", ":0", "::", "127.0.0.1"]
    assert [endpoint(each, listening=True) for each in written] == [
        ("", 5000),
        ("", 0),
        ("::", 24390),
        (written[3], 24390),
    ]


def test_channels_take_the_server_from_the_top_unless_they_say_otherwise(tmp_path):
    content = 'server = "a"\n[[channel]]\nname = "one"\n[[channel]]\nname = "two"\nserver = "b:1"\n'
    content += '[[channel]]\nname = "three"\nserver = "None"\n[[channel]]\npeer = "192.0.2.1"\n'
    addresses = [each.address for each in load(tmp_path, content).channels()]
    assert addresses == ["a/one", "b:1/two", "239.255.38.1", "192.0.2.1"]


def test_channels_need_no_groups_when_a_server_is_given_as_an_option(tmp_path):
    content = '[[channel]]\nname = "one"\n[[channel]]\nname = "two"\n'
    assert [each.hosted_as for each in load(tmp_path, content, server="a").channels()] == ["one", "two"]
    with pytest.raises(UsageError, match=r"it would hear channel one: .* or a server"):
        load(tmp_path, content)


def test_without_channels_the_selected_name_is_the_servers(tmp_path):
    assert Profile.load(None, {"server": "a"}).selected_channel().hosted_as is None
    assert Profile.load(None, {"server": "a", "selected": "Ops"}).selected_channel().hosted_as == "Ops"
    assert load(tmp_path, 'server = "a"', group="239.1.1.1").selected_channel().server is None


def test_a_channels_policy_replaces_the_one_at_the_top(tmp_path):
    content = 'cut_in = true\n[[channel]]\nname = "one"\n[[channel]]\nname = "two"\ntalkers = 3\n'
    profile = load(tmp_path, content, server="a")
    policies = [policy_of(profile, channel) for channel in profile.channels()]
    assert [(each.cut_in, each.talkers) for each in policies] == [(True, 1), (False, 3)]
    with pytest.raises(UsageError, match="dual_floor and cut_in exclude each other"):
        load(tmp_path, content, server="a", dual_floor=True)


def test_a_fixed_member_needs_its_three_keys(tmp_path):
    with pytest.raises(UsageError, match="fixed: entry 1: port is missing"):
        load(tmp_path, '[[fixed]]\nuser = "a"\naddress = "192.0.2.1"')


def test_a_servers_settings_are_shown_as_a_profile_that_gives_them(tmp_path, capfd):
    content = 'receive_only = ["a b"]\n[types]\nb = "Dispatcher"\n[[fixed]]\nuser = "c"\naddress = "::1"\nport = 5'
    before = load(tmp_path, content, type_priority={"medic": 3}, multi_talkers="a, b")
    options = ["--set", "type_priority.Medic=3", "--set", "multi_talkers=a, b"]
    assert main(["profile", "show", str(tmp_path / "profile.toml"), *options]) == 0
    assert load(tmp_path, capfd.readouterr().out) == before
    assert before.multi_talkers == ("sip:a@ptt.invalid", "sip:b@ptt.invalid")

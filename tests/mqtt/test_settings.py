import subprocess
import sys

import msgspec
import pytest

from mqtt import credentials, topics
from mqtt.settings import BrokerSettings, SettingsError


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://broker", ("broker", 1883, False)),
        ("mqtts://broker/", ("broker", 8883, True)),
        ("mqtt://[::1]:99", ("::1", 99, False)),
    ],
)
def test_a_url_gives_host_port_and_tls(url, address):
    assert BrokerSettings(url=url).address == address


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://rto:s3cret@broker",
        "mqtt://rto:s3cret/x@broker",
        "mqtt://rto:s3cret",
        "mqtt://broker?password=s3cret",
        "mqtt://broker/s3cret",
        "mqtt://[s3cret",
        "s3cret",
        "http://broker",
        "mqtt://",
        "mqtt://a b",
        "mqtt://a..b",
        "mqtt://broker:0",
        "mqtt://broker:70000",
    ],
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError) as caught:
        BrokerSettings(url=url)
    assert caught.value.key == "url"
    assert "s3cret" not in repr(caught.value)


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ({"url": "mqtt://b", "ca_file": "ca.crt"}, "ca_file"),
        ({"key_file": "k"}, "key_file"),
        ({"password_file": "p"}, "password_file"),
        ({"username": ""}, "username"),
        ({"username": "u", "password_file": "p", "password_credential": "p"}, "password_credential"),
        ({"username": "u", "password_credential": "../p"}, "password_credential"),
        ({"backfill_bytes_per_s": 0}, "backfill_bytes_per_s"),
        ({"timeout_s": float("nan")}, "timeout_s"),
    ],
)
def test_a_mistake_keeps_its_key_through_msgspec(table, key):
    with pytest.raises(SettingsError) as caught:
        msgspec.convert({"url": "mqtts://b"} | table, BrokerSettings)
    assert caught.value.key == key


@pytest.mark.parametrize("text", [b" a b", b" a b\n", b"\xef\xbb\xbf a b\r\n"])
def test_a_password_loses_only_its_line_ending_and_byte_order_mark(tmp_path, text):
    (file := tmp_path / "password").write_bytes(text)
    settings = BrokerSettings(url="mqtt://b", username="u", password_file=str(file))
    assert credentials.password(settings) == " a b"


@pytest.mark.parametrize("text", [b"", b"s3cret\nmore", b"s3cret\xff", b"s3cret" * 20000, None])
def test_a_bad_password_file_is_refused_without_being_shown(tmp_path, text):
    file = tmp_path / "s3cret"
    if text is not None:
        file.write_bytes(text)
    with pytest.raises(SettingsError) as caught:
        credentials.check(BrokerSettings(url="mqtt://b", username="u", password_file=str(file)))
    assert caught.value.key == "password_file"
    assert "s3cret" not in str(caught.value)


def test_a_credential_outside_systemd_says_what_the_unit_needs(monkeypatch):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    with pytest.raises(SettingsError, match="LoadCredential"):
        credentials.check(BrokerSettings(url="mqtt://b", username="u", password_credential="mqtt"))


@pytest.mark.parametrize("key", ["ca_file", "cert_file"])
def test_a_file_that_is_no_certificate_is_named(tmp_path, key):
    (file := tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(SettingsError, match=rf"{key}: cannot load .*notes.txt \(wrong contents\)"):
        credentials.check(BrokerSettings(url="mqtts://b", **{key: str(file)}))


def test_topics_are_those_of_the_interface():
    assert topics.records("plant-1", "rto-1", "hour") == "cpms/plant-1/rto-1/records/hour"
    assert topics.parse("cpms/plant-1/rto-1/records/hour") == ("plant-1", "rto-1", "records", "hour")
    assert topics.parse("cpms/plant-1/rto-1/status") == ("plant-1", "rto-1", "status", None)
    assert topics.collector_filters("plant-1") == ["cpms/plant-1/+/records/+", "cpms/plant-1/+/status"]


@pytest.mark.parametrize("name", ["..", ".x", "", "a/b", "a\\b", "#", "a b", "a\n", "é", "a" * 65])
def test_a_name_that_is_unsafe_in_a_path_or_topic_is_neither_built_nor_parsed(name):
    assert topics.parse(f"cpms/{name}/rto-1/status") is None
    assert topics.parse(f"cpms/plant-1/rto-1/records/{name}") is None
    with pytest.raises(ValueError, match="cannot be part of a topic"):
        topics.status("plant-1", name)


def test_the_light_modules_do_not_import_paho():
    code = "import sys, mqtt.settings, mqtt.link, mqtt.topics, mqtt.ack, mqtt.status; print(*sys.modules)"
    assert "paho" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()

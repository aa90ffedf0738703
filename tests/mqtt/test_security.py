"""TLS, logins and the ACL, against the configuration that ships in examples/mosquitto."""

import logging
import re
import subprocess
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.mosquitto import Listener, Mosquitto, free_port, wait_for
from tests.mqtt.parts import MemoryCollector, MemoryOutbox, problem_of

EXAMPLES = Path(__file__).parents[2] / "examples" / "mosquitto"
PASSWORD = "s3cret wörd"
DEVICE = "plant-1.rto-1"


def make_certificates(openssl, folder):
    def make(name, subject, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = [openssl, "req", "-x509", *key, "-subj", f"/CN={subject}", "-out", f"{name}.crt", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("ca", "authority", "-addext", "keyUsage=keyCertSign")
    make("stranger", DEVICE)
    make("broker", "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    make("device", DEVICE, *signed)


class Plant:
    def __init__(self, tool, folder):
        self.folder = folder
        (folder / "certs").mkdir()
        make_certificates(tool("openssl"), folder / "certs")
        (folder / "password").write_text(PASSWORD + "\n", encoding="utf-8")
        (folder / "cpms.acl").write_text((EXAMPLES / "cpms.acl").read_text())
        (users := folder / "cpms.passwords").touch(0o600)
        for user in (DEVICE, "collector", "viewer"):
            subprocess.run([tool("mosquitto_passwd"), "-b", users, user, PASSWORD], check=True)
        self.ports = ports = {"8883": free_port(), "8884": free_port()}
        self.password_url, self.certificate_url = (f"mqtts://127.0.0.1:{port}" for port in ports.values())
        config = (EXAMPLES / "cpms.conf").read_text().replace("/etc/mosquitto", str(folder))
        config = re.sub(r"(?m)^listener (\d+)", lambda line: f"listener {ports[line[1]]} 127.0.0.1", config)
        self.broker = Mosquitto(tool("mosquitto"), folder, config)

    def cert(self, name):
        return str(self.folder / "certs" / name)

    def login(self, user):
        return {
            "ca_file": self.cert("ca.crt"),
            "username": user,
            "password_file": str(self.folder / "password"),
        }

    def listener(self, user):
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
        client.username_pw_set(user, PASSWORD)
        return Listener(self.broker.port, client=client)


@pytest.fixture(scope="module")
def plant(tool, tmp_path_factory):
    plant = Plant(tool, tmp_path_factory.mktemp("plant"))
    with plant.broker:
        yield plant


def test_records_reach_a_collector_over_tls_and_the_password_goes_nowhere(plant, device, caplog):
    caplog.set_level(logging.DEBUG)
    outbox = MemoryOutbox(100, size_bytes=3000)
    outbox.add(size_bytes=1024 * 1024 - 200)
    with MemoryCollector(plant.password_url, **plant.login("collector")) as collector:
        assert collector.subscriber.wait_until_subscribed(60)
        with plant.listener("viewer") as heard:
            publisher = device(plant.password_url, outbox, **plant.login(DEVICE))
            wait_for(lambda: publisher.link().collector == 101, explain=publisher.link)
    assert collector.copy() == outbox.entries
    assert not any(b"s3cret" in message.payload for message in heard.messages)
    assert "s3cret" not in caplog.text + repr(publisher.link())


def test_a_systemd_credential_logs_in(plant, device, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(plant.folder))
    login = plant.login(DEVICE) | {"password_file": None, "password_credential": "password"}
    publisher = device(plant.password_url, MemoryOutbox(1), **login)
    wait_for(lambda: publisher.link().broker == 1, explain=publisher.link)


def test_a_client_certificate_logs_in(plant, device):
    files = {"ca_file": "ca.crt", "cert_file": "device.crt", "key_file": "device.key"}
    publisher = device(plant.certificate_url, MemoryOutbox(1), **{k: plant.cert(v) for k, v in files.items()})
    wait_for(lambda: publisher.link().broker == 1, explain=publisher.link)


def test_a_refused_login_is_shown_and_a_mended_password_needs_no_restart(plant, device, tmp_path):
    (file := tmp_path / "password").write_text("s3cret but wrong")
    publisher = device(
        plant.password_url, MemoryOutbox(1), **plant.login(DEVICE) | {"password_file": str(file)}
    )
    assert "s3cret" not in problem_of(publisher, "refused the login")
    file.write_text(PASSWORD, encoding="utf-8")
    wait_for(lambda: publisher.link().broker == 1, explain=publisher.link)


def test_a_broker_signed_by_another_authority_is_not_trusted(plant, device):
    publisher = device(plant.password_url, MemoryOutbox(1), ca_file=plant.cert("stranger.crt"))
    problem_of(publisher, "is not trusted")


def test_a_broker_under_another_name_is_not_trusted(plant, device):
    url = plant.password_url.replace("127.0.0.1", "localhost")
    problem_of(device(url, MemoryOutbox(1), **plant.login(DEVICE)), "Hostname mismatch")


@pytest.mark.parametrize("files", [{}, {"cert_file": "stranger.crt", "key_file": "stranger.key"}])
def test_a_missing_or_unknown_client_certificate_is_shown(plant, device, files):
    paths = {key: plant.cert(name) for key, name in (files | {"ca_file": "ca.crt"}).items()}
    problem_of(device(plant.certificate_url, MemoryOutbox(1), **paths), "refused our certificate")


def test_the_wrong_scheme_for_a_port_is_shown(plant, device):
    problem_of(device(plant.password_url.replace("mqtts", "mqtt"), MemoryOutbox()), "use mqtts://")
    problem_of(device(plant.broker.url.replace("mqtt", "mqtts"), MemoryOutbox()), "the port speaks TLS")


def test_a_device_under_anothers_name_is_told_of_the_acl(plant, device):
    publisher = device(plant.password_url, MemoryOutbox(1), name="adsorber-1", **plant.login(DEVICE))
    problem_of(publisher, "allow it in the broker's ACL")
    assert publisher.link().broker == 0


def test_a_device_cannot_read_another_devices_records_or_acks(plant):
    with plant.listener(DEVICE) as reader, plant.listener("collector") as collector:
        reader.publish("cpms/plant-1/rto-1/records/hour", b"{}")
        for name in ("adsorber-1", "rto-1"):
            collector.publish(f"cpms/plant-1/{name}/ack", b"{}")
        wait_for(lambda: reader.messages)
    assert [each.topic for each in reader.messages] == ["cpms/plant-1/rto-1/ack"]


def test_a_device_that_may_not_read_its_acks_still_delivers_and_claims_no_collector(tool, tmp_path, device):
    acl = "topic readwrite cpms/+/+/records/+\ntopic readwrite cpms/+/+/status\ntopic write cpms/+/+/ack\n"
    (tmp_path / "acl").write_text(acl)
    broker = Mosquitto(tool("mosquitto"), tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")
    with broker, MemoryCollector(broker.url) as collector:
        assert collector.subscriber.wait_until_subscribed(60)
        publisher = device(broker.url, outbox := MemoryOutbox(300))
        wait_for(lambda: publisher.link().broker == len(collector.held) == 300, explain=publisher.link)
    assert (collector.copy(), publisher.link().collector) == (outbox.entries, 0)


@pytest.mark.parametrize(
    ("user", "allowed"),
    [
        (DEVICE, ["rto-1/records/hour", "rto-1/live"]),
        ("collector", ["rto-1/ack", "adsorber-1/ack"]),
        ("viewer", []),
    ],
)
def test_each_user_can_write_only_its_own_topics(plant, user, allowed):
    tried = [f"{name}/{end}" for name in ("rto-1", "adsorber-1") for end in ("records/hour", "live", "ack")]
    refusals = []
    with plant.listener(user) as writer:
        writer.client.on_publish = lambda _, __, ___, reason, ____: refusals.append(reason.is_failure)
        for topic in tried:
            writer.publish(f"cpms/plant-1/{topic}", b"{}")
    assert [topic for topic, refused in zip(tried, refusals, strict=True) if not refused] == allowed

"""Real recorders, collectors and notifiers, with a mail server, webhooks and a broker on loopback."""

import json

from tests.edge.collector.parts import Collecting, published
from tests.messaging import PASSWORD, MailServer, Notifying, Webhook
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Running

QUICK = '[alarms]\ndelay = "1s"\n'
COLD = "ALARM at plant-1/rto-1: Past its limit (rto)"
CLEARED = "SIMULATED CLEARED at plant-1/rto-1: Past its limit (rto)"


def targets(folder, **settings):
    for name, (server, _) in settings.items():
        (folder / f"{name}.url").write_text(server.url)
    return "".join(
        f'[notify.{name}]\nurl_file = "{name}.url"\n{more}\n' for name, (_, more) in settings.items()
    )


def live_alarm(recorder):
    return next((each for each in recorder.glance().alarms if each.code == "reading_past_limit"), None)


def of_the_firebox(server):
    """A test that begins late in an hour also has the alarms of a period short of data."""
    return [title.partition(", and")[0] for title in server.titles if "Past its limit" in title]


def test_a_cold_firebox_goes_through_message_escalation_acknowledgement_and_clearing(tmp_path, cpms):
    with MailServer() as mail, Webhook() as hook, Webhook() as lead:
        text = (
            EMULATED
            + QUICK
            + targets(tmp_path, shift=(hook, ""), office=(mail, ""), lead=(lead, 'after = "4s"'))
        )
        with Running(tmp_path, text) as recorder:
            mail.hung = True
            with Notifying(tmp_path) as notifier:
                recorder.bench(firebox=700)
                wait_for(lambda: hook.messages and mail.held, explain=notifier.log)
                assert "too low: 700 °C, and its limit is 787 °C" in hook.messages[0]["message"]
                # Once it has noted that the webhook took it: a kill before that may repeat a message.
                wait_for(lambda: '"delivered":true' in (tmp_path / "journal.db.notify").read_text())
                notifier.kill()
            assert mail.messages == []
            with Notifying(tmp_path) as notifier:
                wait_for(lambda: lead.messages and mail.held > 1, explain=notifier.log)
                mail.hung = False
                wait_for(lambda: mail.messages, explain=notifier.log)
                cpms("acknowledge", live_alarm(recorder).id, "--db", recorder.db, "--by", "op-7")
                assert live_alarm(recorder).state == "acknowledged"
                recorder.bench(firebox=900)
                wait_for(lambda: all(len(of_the_firebox(each)) > 1 for each in (hook, mail, lead)))
            assert live_alarm(recorder) is None
            recorder.stop()
    assert of_the_firebox(hook) == of_the_firebox(mail) == [f"SIMULATED {COLD}", CLEARED]
    assert of_the_firebox(lead) == [f"SIMULATED UNANSWERED {COLD}", CLEARED]
    history = json.loads(cpms("alarms", "--db", recorder.db, "--history", "--format", "json").stdout)
    changes = [each["change"] for each in history if each["code"] == "reading_past_limit"]
    assert changes == ["raised", "acknowledged", "cleared"]
    assert PASSWORD.encode() not in b"".join(published(recorder.db))
    cpms("verify", "--db", recorder.db)


def test_the_office_hears_of_a_devices_alarm_and_then_of_its_death(tmp_path, tool, cpms):
    (device := tmp_path / "device").mkdir()
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Webhook() as hook, Listener(broker.port) as heard:
        url = f"mqtt://127.0.0.1:{broker.port}"
        (tmp_path / "cpms.toml").write_text(targets(tmp_path, office=(hook, "")))
        with (
            Collecting(tmp_path, url) as collector,
            Running(device, f'{EMULATED}{QUICK}[mqtt]\nurl = "{url}"\n') as recorder,
            Notifying(tmp_path, "--dir", collector.root) as notifier,
        ):
            recorder.bench(firebox=700)
            wait_for(lambda: of_the_firebox(hook), explain=notifier.log)
            listed = json.loads(cpms("alarms", "--dir", collector.root, "--format", "json").stdout)
            assert ("rto-1", live_alarm(recorder).id) in [(each["device"], each["id"]) for each in listed]
            recorder.kill()
            wait_for(lambda: any("Device offline" in each for each in hook.titles), 90, notifier.log)
        assert any(
            each["code"] == "reading_past_limit"
            for status in heard.payloads("/status")
            for each in status.get("alarms", ())
        )
    assert of_the_firebox(hook) == [f"SIMULATED {COLD}"]  # a device that has died has cleared nothing


def test_a_trial_says_which_target_fails(tmp_path, cpms):
    with MailServer() as mail, Webhook() as hook:
        (tmp_path / "cpms.toml").write_text(targets(tmp_path, office=(mail, ""), shift=(hook, "")))
        cpms("notify", "--config", "cpms.toml", "--test")
        hook.status = 401
        done = cpms("notify", "--config", "cpms.toml", "--test", status=1)
    assert (len(mail.messages), len(hook.messages)) == (2, 1)
    assert ["FAILED" in line for line in done.stdout.splitlines()] == [False, True]
    assert PASSWORD not in done.stdout + done.stderr

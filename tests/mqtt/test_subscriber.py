from mqtt import topics
from mqtt.inbox import Inbox, Message
from mqtt.settings import BrokerSettings
from mqtt.subscriber import Ack, Subscriber
from tests.mosquitto import Listener, wait_for

MIB = 1024 * 1024


def message(device, size_bytes=0):
    return Message(topics.Topic("plant-1", device, "records", "readings"), bytes(size_bytes))


def devices(messages):
    return [each.topic.device for each in messages]


def test_devices_take_turns_however_much_one_has_sent():
    inbox = Inbox()
    for name in "aaaabc":
        inbox.put(message(name))
    assert devices(inbox.take(5, 0)) == list("abcaa")


def test_a_device_may_be_given_several_at_each_turn():
    inbox = Inbox()
    for name in "ababaac":
        inbox.put(message(name))
    assert [devices(inbox.take(4, 0, each=3)) for _ in range(2)] == [list("aaabb"), list("ca")]


def test_a_flood_of_empty_messages_is_bounded():
    inbox = Inbox(device_bytes=10 * 1024)
    for _ in range(100):
        inbox.put(message("flood"))
    assert (len(inbox.take(100, 0)), inbox.dropped) == (10, 90)


def test_a_full_inbox_drops_from_the_floods_and_not_from_a_quiet_device():
    inbox = Inbox(device_bytes=MIB, total_bytes=MIB)
    for turn in range(2000):
        inbox.put(message(f"flood-{turn % 3}", 3000))
        if turn % 100 == 0:
            inbox.put(message("quiet", 3000))
    taken = inbox.take(10_000, 0)
    assert devices(taken).count("quiet") == 20
    assert sum(len(each.payload) for each in taken) <= MIB


def test_a_flood_of_device_names_is_bounded():
    inbox = Inbox(total_bytes=100 * 1024)
    for number in range(5000):
        inbox.put(message(f"d{number}"))
    assert 90 <= len(inbox.take(5000, 0)) <= 100


def test_oversized_payloads_and_unsafe_names_never_reach_the_inbox(broker):
    with Subscriber(BrokerSettings(url=broker.url)) as subscriber, Listener(broker.port, "none") as sender:
        assert subscriber.wait_until_subscribed(60)
        sender.publish("cpms/../rto-1/records/hour", b"{}")
        sender.publish("cpms/plant-1/rto-1/records/hour", bytes(MIB + 1))
        for _ in range(25):  # More than the broker's window, in case a withheld one keeps its place there.
            sender.publish("cpms/plant-1/rto-1/records/hour", bytes(2 * MIB))
        sender.publish("cpms/plant-1/rto-1/records/hour", bytes(MIB))
        assert [len(each.payload) for each in subscriber.take(timeout_s=60)] == [MIB]
        assert (subscriber.reception().foreign, subscriber.reception().oversized) == (1, 1)


def test_a_subscriber_hears_its_own_site_again_after_the_broker_restarts(broker):
    with Subscriber(BrokerSettings(url=broker.url), topics.collector_filters("plant-2")) as subscriber:
        assert subscriber.wait_until_subscribed(60)
        broker.kill()
        wait_for(lambda: subscriber.reception().problem and not subscriber.reception().connected)
        broker.start()
        assert subscriber.wait_until_subscribed(60)
        with Listener(broker.port, "none") as sender:
            for site in ("plant-1", "plant-2"):
                sender.publish(f"cpms/{site}/rto-1/status", b"{}")
        assert [each.topic.site for each in subscriber.take(timeout_s=60)] == ["plant-2"]
        assert subscriber.reception().problem is None


def test_acks_for_a_whole_fleet_are_sent_before_it_stops(broker):
    with Listener(broker.port) as heard, Subscriber(BrokerSettings(url=broker.url)) as subscriber:
        assert subscriber.wait_until_subscribed(60)
        for number in range(500):
            subscriber.acknowledge("plant-1", f"rto-{number}", Ack("ab", number, "cd"))
        subscriber.stop(60)
        wait_for(lambda: len(heard.messages) == 500)
    assert heard.payloads("cpms/plant-1/rto-499/ack") == [{"journal": "ab", "seq": 499, "hash": "cd"}]

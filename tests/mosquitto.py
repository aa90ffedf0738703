"""A real Mosquitto on loopback, a stock paho subscriber, and a link that can be stalled."""

import contextlib
import getpass
import json
import select
import socket
import subprocess
import threading
import time

import paho.mqtt.client as paho


def wait_for(condition, timeout_s=60, explain=lambda: ""):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s. {explain()}"
        time.sleep(0.01)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`with Server(command, port, log)`: a program that is listening on that port of loopback."""

    def __init__(self, command, port, log):
        self.command, self.port, self.log = command, port, log
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        wait_for(self._listening)

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait(60)

    def signal(self, number):
        self.process.send_signal(number)

    def restart(self):
        self.stop()
        self.start()

    def _listening(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Mosquitto(Server):
    """`with Mosquitto(tool("mosquitto"), tmp_path) as broker`. It keeps its port across restarts.

    `config` is what follows the `listener` line.
    """

    def __init__(self, program, folder, config="allow_anonymous true"):
        port = free_port()
        self.url = f"mqtt://127.0.0.1:{port}"
        self.config = config
        self._file = folder / f"mosquitto-{port}.conf"
        super().__init__([program, "-c", self._file], port, self._file.with_suffix(".log"))

    def start(self):
        # Started as root, it would otherwise become a user that cannot read the test's folder.
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{self.config}\n")
        super().start()


class Nats(Server):
    """A NATS server that speaks MQTT 3.1.1. It takes messages of up to `max_payload`, and announces no limit."""

    def __init__(self, program, folder, max_payload="1MB"):
        port, file = free_port(), folder / "nats.conf"
        self.url = f"mqtt://127.0.0.1:{port}"
        file.write_text(
            f'server_name: test\nlisten: "127.0.0.1:{free_port()}"\nmax_payload: {max_payload}\n'
            f'jetstream {{ store_dir: "{folder}/nats" }}\nmqtt {{ listen: "127.0.0.1:{port}" }}\n'
        )
        super().__init__([program, "-c", file], port, folder / "nats.log")


class Listener:
    """`with Listener(broker.port) as heard`: subscribed on entry, and gathers paho's messages."""

    def __init__(self, port, topic="cpms/#", client=None):
        self.messages = []
        self.client = client or paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.subscribed = threading.Event()
        self._port = port
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.1, 0.1)

    def __enter__(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()
        assert self.subscribed.wait(60)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, part):
        """The JSON of each message whose topic holds `part`, such as "/records/" or "/status"."""
        return [json.loads(each.payload) for each in list(self.messages) if part in each.topic]

    def seqs(self):
        return [record["seq"] for record in self.payloads("/records/")]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)


class Relay:
    """`with Relay(broker.port) as relay`: passes TCP through from `relay.url` to the broker.

    `upward` sees what a client sends, and gives what the broker gets, or None to hang up.
    """

    def __init__(self, port, upward=lambda data: data):
        self._upward = upward
        self._target = port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._era = 0
        self._stalled = self._closed = False
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed = True
        self._thread.join()
        self._server.close()

    def stall(self):
        """Swallow every byte but close nothing, like a router that has forgotten its connections."""
        self._stalled = True
        self._era += 1

    def resume(self):
        """New connections work again. The stalled ones stay dead."""
        self._stalled = False

    def _accept(self):
        while not self._closed:
            if select.select([self._server], [], [], 0.05)[0]:
                near, era = self._server.accept()[0], None if self._stalled else self._era
                threading.Thread(target=self._carry, args=(near, era), daemon=True).start()

    def _carry(self, near, era):
        with near, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self._target)) as far:
            other = {near: far, far: near}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._closed:
                for end in select.select(list(other), [], [], 0.05)[0]:
                    data = end.recv(65536)
                    if era != self._era:
                        if not data:
                            del other[end]
                    elif data and (data := self._upward(data) if end is near else data):
                        other[end].sendall(data)
                    else:
                        return

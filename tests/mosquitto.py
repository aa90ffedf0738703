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


class Mosquitto:
    """`with Mosquitto(tool("mosquitto"), tmp_path) as broker`. It keeps its port across restarts.

    `config` is what follows the `listener` line.
    """

    def __init__(self, program, folder, config="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = config
        self.log = folder / f"mosquitto-{self.port}.log"
        self._program = program
        self._file = self.log.with_suffix(".conf")
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        # Started as root, it would otherwise become a user that cannot read the test's folder.
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{self.config}\n")
        with self.log.open("a") as log:
            self._process = subprocess.Popen([self._program, "-c", self._file], stdout=log, stderr=log)
        wait_for(self._listening)

    def stop(self):
        self._process.terminate()
        self._process.wait(60)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait(60)

    def signal(self, number):
        self._process.send_signal(number)

    def restart(self):
        self.stop()
        self.start()

    def _listening(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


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
    """`with Relay(broker.port) as relay`: passes TCP through from `relay.url` to the broker."""

    def __init__(self, port):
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
                    elif data:
                        other[end].sendall(data)
                    else:
                        return

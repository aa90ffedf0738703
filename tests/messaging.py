"""A webhook and a mail server on loopback, and a `cpms notify` process."""

import asyncio
import email
import email.policy
import json
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.conftest import CPMS
from tests.mosquitto import free_port, wait_for

PASSWORD = "s3cret-w0rd"


class Webhook:
    """Each of `messages` has `title`, `message`, and `at` by the monotonic clock. Set `status` to make it refuse."""

    def __enter__(self):
        self.messages, self.status, hook = [], 200, self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                hook.messages += [body | {"at": time.monotonic()}] * (hook.status == 200)
                self.send_response(hook.status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://user:{PASSWORD}@127.0.0.1:{self._server.server_port}/hook"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def titles(self):
        return [each["title"] for each in self.messages]


class MailServer:
    """While `hung`, it answers no sender. `held` counts those that it keeps waiting."""

    def __enter__(self):
        self.messages, self.hung, self.held = [], False, 0
        self._controller = Controller(
            self, hostname="127.0.0.1", port=free_port(), server_hostname="mail.test"
        )
        self._controller.start()
        self.url = (
            f"mailto://127.0.0.1:{self._controller.port}?from=cpms@plant.test&to=shift@plant.test&format=text"
        )
        return self

    def __exit__(self, *_):
        self.hung = False
        self._controller.stop()

    @property
    def titles(self):
        return [each["Subject"] for each in self.messages]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not self.hung:
            envelope.rcpt_tos.append(address)
            return "250 OK"
        self.held += 1
        while self.hung:
            await asyncio.sleep(0.05)
        return "451 Try again"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Notifying:
    """`with Notifying(folder)`: a `cpms notify` on the folder's configuration and journal, which has begun."""

    def __init__(self, folder, *flags):
        self.folder, self._flags = folder, flags or ("--db", folder / "journal.db")

    def __enter__(self):
        with (self.folder / "notify.log").open("a") as log:
            begun = self.log().count("Sending")
            command = [CPMS, "notify", "--config", self.folder / "cpms.toml", *self._flags]
            self.process = subprocess.Popen(command, stderr=log)
        try:
            wait_for(lambda: self.log().count("Sending") > begun, explain=self.log)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()
        assert "Traceback" not in self.log() and PASSWORD not in self.log(), self.log()

    def log(self):
        return (self.folder / "notify.log").read_text()

    def kill(self):
        self.process.kill()
        self.process.wait(30)

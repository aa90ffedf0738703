"""`cpms demo --live`, as a visitor would try it."""

import re
import subprocess

import requests

from tests.conftest import CPMS
from tests.mosquitto import wait_for


def test_a_visitor_logs_in_and_breaks_the_probe_and_nothing_is_left_behind(tmp_path):
    command, environment = [CPMS, "demo", "--live"], {"TMPDIR": str(tmp_path)}
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo,
        requests.Session() as browser,
    ):
        try:
            url, password = (
                re.search(r"http\S+", demo.stdout.readline())[0],
                demo.stdout.readline().split()[-1],
            )
            browser.trust_env = False
            page = browser.post(f"{url}login", {"name": "operator", "password": password}).text
            token = re.search('csrf_token" value="(.*?)"', page)[1]
            assert (
                "It is broken" in browser.post(f"{url}simulator", {"csrf_token": token, "do": "broken"}).text
            )
            wait_for(lambda: "The firebox sensor is broken or unplugged" in browser.get(url).text)
        finally:
            demo.terminate()
    assert (demo.returncode, list(tmp_path.iterdir())) == (0, [])

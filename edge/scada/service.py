"""`cpms scada`: the watch on the recorder, and whichever of the two protocols is configured."""

import asyncio
import logging
import threading
from pathlib import Path

from edge import sd_notify
from edge.config.device import Config
from edge.scada import modbus_server
from edge.scada.metrics import metrics_of
from edge.scada.modbus_server import ModbusServer, Registers
from edge.scada.recorder_watch import LOOK_EVERY_S, RecorderWatch
from mqtt import credentials
from mqtt.settings import SettingsError

log = logging.getLogger("cpms")

_STOP_S = 4.0


def serve(config: Config, db: Path, stop: threading.Event) -> None:
    """It is ready without the recorder and without the broker, and goes on trying both."""
    modbus, sparkplug = config.scada.modbus, config.scada.sparkplug
    if not (modbus or sparkplug):
        raise config.table.error(
            "scada",
            'is missing. Add [scada.modbus] with listen = "127.0.0.1:5502", or [scada.sparkplug] with a group.',
        )
    shown, watch, threads = metrics_of(config), RecorderWatch(config, db), []
    if sparkplug:
        from edge.scada.sparkplug_node import EdgeNode

        try:
            credentials.check(sparkplug.broker)
        except SettingsError as error:
            own = config.table.table("scada").table("sparkplug")
            raise (own if "url" in own.values else config.table.table("mqtt")).error(
                error.key, error.message
            ) from None
        threads.append(
            threading.Thread(target=EdgeNode(sparkplug, shown, watch.sight).run, args=(stop,), daemon=True)
        )
    if modbus:
        server = ModbusServer(Registers(shown, watch.sight), modbus.max_connections)
        serving = server.serve(modbus_server.listen(modbus), stop.is_set)
        threads.append(threading.Thread(target=asyncio.run, args=(serving,), daemon=True))
        log.info("Modbus: listening on %s, port %d", modbus.host, modbus.port)
    watch.look()
    for thread in threads:
        thread.start()
    sd_notify.notify("READY=1")
    while not stop.wait(LOOK_EVERY_S):
        watch.look()
        if all(thread.is_alive() for thread in threads):
            sd_notify.notify("WATCHDOG=1")
    sd_notify.notify("STOPPING=1")
    for thread in threads:
        thread.join(_STOP_S)

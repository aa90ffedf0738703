"""The sensor head's start-up. MicroPython runs this file at power-on."""

import time

import config
from head import Head
from machine import SPI, UART, WDT, Pin
from rtu import Server

WATCHDOG_MS = 2000


def run() -> None:
    watchdog = WDT(timeout=WATCHDOG_MS)
    spi = SPI(
        0,
        baudrate=500_000,
        polarity=0,
        phase=1,
        sck=Pin(config.SCK_PIN),
        mosi=Pin(config.MOSI_PIN),
        miso=Pin(config.MISO_PIN),
    )
    uart = UART(0, baudrate=config.BAUD, tx=Pin(config.TX_PIN), rx=Pin(config.RX_PIN))
    server = Server(uart, Pin(config.DRIVE_PIN, Pin.OUT, value=0), config.DEVICE_ID, config.BAUD)
    head = Head(spi, config.PROBES)
    while True:
        # Fed by finished samples, not by the loop: a head that only answers is restarted too.
        if head.advance():
            watchdog.feed()
        server.poll(head.registers)
        time.sleep_ms(1)


service = Pin(config.SERVICE_PIN, Pin.IN, Pin.PULL_UP)
time.sleep_ms(10)
if service.value():
    run()

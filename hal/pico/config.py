"""Settings of one sensor head. Edit this file, then copy the folder's files to the Pico."""

from probes import Rtd, Thermocouple

DEVICE_ID = 1
BAUD = 19200  # No parity, one stop bit.

# Up to four. A channel's `probe` counts this list from 0.
PROBES = [
    Thermocouple(cs_pin=17, letter="K", mains_hz=60),
    Rtd(cs_pin=20, reference_ohms=430, nominal_ohms=100, wires=3, mains_hz=60),
]

SCK_PIN, MOSI_PIN, MISO_PIN = 18, 19, 16  # SPI0
TX_PIN, RX_PIN = 0, 1  # UART0
DRIVE_PIN = 2  # To the RS-485 transceiver's DE and /RE.
SERVICE_PIN = 22  # Ground it at power-on to keep the head, and its watchdog, from starting.

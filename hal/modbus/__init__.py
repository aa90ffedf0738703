"""Modbus TCP and RTU. Only `link` brings pymodbus in, and only a scan or `explore` imports `link`."""

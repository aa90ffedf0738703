"""Modbus TCP and RTU. Only `link` imports pymodbus, and only a scan imports `link`."""

"""The control room: Modbus TCP and Sparkplug B."""

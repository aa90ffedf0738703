"""How a device stands now, for terminals, pages, the lamp and MQTT."""

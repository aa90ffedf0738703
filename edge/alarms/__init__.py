"""What needs attention: worked out here, and shown alike by the lamp, MQTT, the terminal and the page."""

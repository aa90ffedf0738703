"""Carry a journal's records to a broker and on to a collector. `mqtt.ack` describes the protocol.

Only `connection`, `publisher` and `subscriber` import paho, and only `embedded` imports amqtt.
"""

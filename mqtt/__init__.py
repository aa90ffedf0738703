"""Carry a journal's records to a broker and on to a collector. `mqtt.ack` describes the protocol.

`settings`, `topics`, `outbox`, `link`, `ack` and `status` do not import paho. Only `embedded` imports amqtt.
"""

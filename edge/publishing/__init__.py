"""What a device publishes: the types of the payloads, and the journal as an outbox."""

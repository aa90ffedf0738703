"""The status page: read-only, in a process of its own, and with nothing fetched from elsewhere."""

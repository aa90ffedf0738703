"""The company: a collector's folder, copied into PostgreSQL."""

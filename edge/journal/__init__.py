"""The SQLite file that holds a device's records. The only package that speaks SQL."""

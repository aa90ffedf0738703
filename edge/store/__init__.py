"""Adding a record together with what follows from it, and reading several journals as one."""

"""Population tables, from a publisher's bytes to the tidy form."""

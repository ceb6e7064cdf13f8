"""One chain of records. Staleness, the manifest and `verify` are three readings of it."""

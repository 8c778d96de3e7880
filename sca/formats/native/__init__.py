"""The native format: a TOML file beside CSV tables."""

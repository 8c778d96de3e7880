"""The native format: a TOML file beside CSV tables."""

MODEL_FILE = "model.toml"

"""Small random SS3 models that combine options, run in SS3 and in `sca` at the same values."""

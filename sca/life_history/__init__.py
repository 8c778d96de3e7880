"""Growth, maturity, mortality, per-recruit analysis and size limits."""

"""Reference points, forecasts, harvest rules and status."""

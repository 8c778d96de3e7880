"""Figures. Each takes results and an optional axis."""

"""Analyses that need no population model: tag recoveries and CPUE standardisation."""

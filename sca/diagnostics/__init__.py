"""Checks of an assessment: profiles, retrospectives, residuals, hindcasts, influence."""

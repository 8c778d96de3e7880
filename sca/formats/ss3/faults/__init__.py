"""Warnings of models in which SS3 3.30.25 departs from its own equations, and sca does not."""

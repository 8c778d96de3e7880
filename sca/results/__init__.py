"""A stock model joined to the engine and to inference: `fit` and what it returns."""

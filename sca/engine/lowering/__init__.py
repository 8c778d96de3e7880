"""From a `Model` to the static `Shape` and the arrays that the engine takes."""

"""The parts that a user chooses between. Each is a class with its fields, checks and formula."""

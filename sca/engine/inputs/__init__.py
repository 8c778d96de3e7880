"""The numbers that lowering hands the engine, as typed trees. Comments give each array's axes.

A *slot* is an index into the vector of all values that `variation.resolve` makes. A first axis of
years runs through the forecast, and has length one if nothing changes. A *fishery* has one F: it
is a fleet, or one sex of a fleet whose catch is known by sex.
"""

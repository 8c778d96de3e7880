"""What each observation is expected to be, given the population's history."""

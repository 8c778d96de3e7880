"""What happens to the fish: survival, catch, recruitment, movement and equilibrium."""

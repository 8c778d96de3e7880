"""An SS3 folder's check of itself: sca's numbers at SS3's estimates, beside SS3's own."""

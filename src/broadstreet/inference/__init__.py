"""Results, Monte Carlo and the null distributions that methods share. Internal."""

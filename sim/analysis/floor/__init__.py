"""Error floors: what failed frames have in common, and error rates below Monte Carlo's reach."""

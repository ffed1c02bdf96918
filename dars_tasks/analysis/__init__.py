"""Questions about plans: why, what if, how stable, and whether they hold."""

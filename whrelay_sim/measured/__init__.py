"""Measured gains, powers, efficiencies and positions, from files as people save them."""

"""A discrete-event simulator of wireless-powered relay networks."""

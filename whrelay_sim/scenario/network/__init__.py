"""From one point's settings to its nodes, flows, links and routes."""

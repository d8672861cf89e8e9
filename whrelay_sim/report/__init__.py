"""What people read and look at: tables, stories, logs, figures and the timeline page."""

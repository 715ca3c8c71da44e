"""Where and how a stage's jobs run."""

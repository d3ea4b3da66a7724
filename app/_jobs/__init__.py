"""The long-running jobs: the bill run, the projector and the relay, and what keeps them running."""

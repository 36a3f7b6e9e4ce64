"""The time loop, its callbacks, and starting or resuming a run."""

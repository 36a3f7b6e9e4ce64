"""The adaptive scheme: see docs/adaptive.md."""

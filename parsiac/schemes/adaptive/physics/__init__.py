"""What a problem may add to the Euler equations. docs/physics.md has the formulas."""

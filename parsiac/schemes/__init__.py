"""The two schemes. Each advances a state by one step."""

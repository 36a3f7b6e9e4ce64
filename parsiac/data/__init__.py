"""Users' own data, which a run can start from."""

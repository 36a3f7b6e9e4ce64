"""Everything that knows about MPI: the launch, the ranks, their blocks and exchanges."""

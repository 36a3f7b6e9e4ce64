"""What the launcher's environment says, before MPI is started. Imports nothing heavy."""

import os

# In order of trust: under Slurm, mpiexec's own variables describe the ranks and srun's describe
# its helpers. SLURM_NTASKS is absent on purpose: it describes the allocation, not this launch.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    ("MVAPICH's mpirun", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Launch:
    """The launcher's name, how many processes it says it started, and which one this is."""

    def __init__(self) -> None:
        self.launcher: str | None = None
        self.size: int | None = None
        self.rank = 0
        if os.environ.get("PARSIAC_NO_MPI", "0") not in ("", "0"):
            return
        for name, size, rank in _LAUNCHERS:
            # A shell opened by `srun --pty` is one process, whatever its step holds.
            in_shell = name == "srun" and "SLURM_PTY_PORT" in os.environ
            if _number(size) and not in_shell:
                self.launcher, self.size, self.rank = name, _number(size), _number(rank)
                return
        for rank in _RANK_ONLY:
            if rank in os.environ:
                self.launcher, self.rank = f"a launcher that sets {rank}", _number(rank)
                return


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ranks_outnumber_cores() -> bool:
    return _number("MPI_LOCALNRANKS") > available_cores()


def user_set_threads() -> bool:
    return any(os.environ.get(variable) for variable in THREAD_VARIABLES)

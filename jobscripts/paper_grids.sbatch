#!/bin/bash
# One case on the paper's five grids, one array task each. Submit it again to continue any that
# stopped; finished ones are kept.
#
#     sbatch jobscripts/paper_grids.sbatch [CASE [FOLDER [flags of parsiac run]]]
#
#SBATCH --job-name=parsiac-grids
#SBATCH --array=0-4
#
# ---- Site settings: all that should need editing ---------------------------------------------
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
# A 1D case uses one task only: add --ntasks=1 when you submit it.
#SBATCH --ntasks=16
#SBATCH --time=02:00:00
#SBATCH --signal=USR1@120
# module load YOUR_PYTHON YOUR_MPI
PARSIAC=${PARSIAC:-parsiac}  # or /path/to/venv/bin/parsiac
SRUN_MPI=${SRUN_MPI:-pmi2}   # pmi2 for MPICH and Intel MPI, pmix for Open MPI
# ----------------------------------------------------------------------------------------------
set -u

grids=(64 128 256 384 512)
n=${grids[$SLURM_ARRAY_TASK_ID]}
case=${1:-explosion} folder=${2:-runs/paper/runs}

srun --mpi="$SRUN_MPI" --kill-on-bad-exit=1 "$PARSIAC" run "$case" --scheme paper --n "$n" \
    --out "$folder/$(basename "$case" .toml)-n$n" --reuse "${@:3}"

#!/bin/bash
# A sweep of one of a case file's [constants], with one array task for each value. Submit it again
# to continue any that stopped; finished ones are kept.
#
#     sbatch --array=0-2 jobscripts/sweep.sbatch CASE FOLDER NAME VALUE VALUE VALUE
#
#SBATCH --job-name=parsiac-sweep
#
# ---- Site settings: all that should need editing ---------------------------------------------
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
# A 1D case uses one task only.
#SBATCH --ntasks=1
#SBATCH --time=02:00:00
#SBATCH --signal=USR1@120
# module load YOUR_PYTHON YOUR_MPI
PARSIAC=${PARSIAC:-parsiac}  # or /path/to/venv/bin/parsiac
SRUN_MPI=${SRUN_MPI:-pmi2}   # pmi2 for MPICH and Intel MPI, pmix for Open MPI
# ----------------------------------------------------------------------------------------------
set -u

values=("${@:4}")
if [ "${SLURM_ARRAY_TASK_ID:-${#values[@]}}" -ge ${#values[@]} ]; then
    echo "usage: sbatch --array=0-K sweep.sbatch CASE FOLDER NAME, and then K + 1 values" >&2
    exit 2
fi
setting=$3=${values[$SLURM_ARRAY_TASK_ID]}

srun --mpi="$SRUN_MPI" --kill-on-bad-exit=1 "$PARSIAC" run "$1" --set "$setting" \
    --out "$2/${setting//\//_}" --reuse

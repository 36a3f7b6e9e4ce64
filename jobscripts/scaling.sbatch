#!/bin/bash
# A strong-scaling study: the same steps on 1, 2, 4, ... ranks, up to the size of the allocation.
#
#     sbatch jobscripts/scaling.sbatch [N [STEPS [FOLDER]]]
#
#SBATCH --job-name=parsiac-scaling
#
# ---- Site settings: all that should need editing ---------------------------------------------
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
#SBATCH --ntasks=64
#SBATCH --time=00:30:00
# module load YOUR_PYTHON YOUR_MPI
PARSIAC=${PARSIAC:-parsiac}  # or /path/to/venv/bin/parsiac
SRUN_MPI=${SRUN_MPI:-pmi2}   # pmi2 for MPICH and Intel MPI, pmix for Open MPI
# ----------------------------------------------------------------------------------------------
set -u

n=${1:-1024} steps=${2:-20} folder=${3:-runs/scaling-$SLURM_JOB_ID}
table=$folder/scaling.csv
mkdir -p "$folder" || exit 1
echo "ranks,seconds_per_step,speed_up,efficiency" > "$table"

for ((ranks = 1; ranks <= SLURM_NTASKS && ranks <= n + 1; ranks *= 2)); do
    nodes=$(((ranks * SLURM_JOB_NUM_NODES + SLURM_NTASKS - 1) / SLURM_NTASKS))
    srun --mpi="$SRUN_MPI" --kill-on-bad-exit=1 --nodes="$nodes" --ntasks="$ranks" "$PARSIAC" run \
        explosion --n "$n" --max-steps "$steps" --out "$folder/ranks-$ranks" --overwrite --quiet
    status=$?
    # 75 is the expected end: the run stops at --max-steps.
    [ $status -eq 0 ] || [ $status -eq 75 ] || exit $status
    seconds=$(awk -F '[:,]' '/"steps"/ {steps = $2} /"solve_seconds"/ {print $2 / steps}' \
        "$folder/ranks-$ranks/summary.json")
    first=${first:-$seconds}
    awk -v p="$ranks" -v t="$seconds" -v t1="$first" \
        'BEGIN {printf "%d,%.4g,%.2f,%.2f\n", p, t, t1 / t, t1 / t / p}' >> "$table"
done
cat "$table"

#!/bin/bash
# A long run that checkpoints before the time limit and requeues itself until it is done.
#
#     sbatch jobscripts/production.sbatch CASE RUN_FOLDER [flags of parsiac run]
#
#SBATCH --job-name=parsiac
#SBATCH --requeue
#SBATCH --open-mode=append
#
# ---- Site settings: all that should need editing ---------------------------------------------
##SBATCH --account=YOUR_ACCOUNT
##SBATCH --partition=YOUR_PARTITION
#SBATCH --ntasks=32
# Each task takes a thread for each of its cores.
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
# Seconds of warning: enough for one step and one checkpoint.
#SBATCH --signal=USR1@180
# module load YOUR_PYTHON YOUR_MPI
PARSIAC=${PARSIAC:-parsiac}  # or /path/to/venv/bin/parsiac
SRUN_MPI=${SRUN_MPI:-pmi2}   # pmi2: MPICH and Intel MPI. pmix: Open MPI. cray_shasta: Cray
# ----------------------------------------------------------------------------------------------
set -u

if [ $# -lt 2 ]; then
    echo "usage: sbatch production.sbatch CASE RUN_FOLDER [flags of parsiac run]" >&2
    exit 2
fi
case=$1 folder=$2
shift 2
[[ $folder == -* ]] && folder=./$folder

summary() { sed -n "s/^  \"$1\": \"*\([^\",]*\).*/\1/p" "$folder/summary.json" 2> /dev/null; }

# Some versions of srun do not take this from the job.
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
launch=(srun --mpi="$SRUN_MPI" --kill-on-bad-exit=1 "$PARSIAC")
# Slurm also restarts a job whose node failed before the run began. The folder may then still hold
# another run, so only its summary tells whether this job has been at work there.
job=${SLURM_JOB_ID:-none} restarts=${SLURM_RESTART_COUNT:-0}
if [ "$restarts" -gt 0 ] && [[ $(summary slurm_job) == "$job"/* ]] &&
    ls "$folder"/checkpoints/*.h5 &> /dev/null; then
    # The checkpoint holds the case, so the file may have been edited or moved in the meantime.
    # It holds the settings too, but not these flags.
    again=()
    [ -n "$(summary wall_time)" ] && again=(--wall-time "$(summary wall_time)s")
    while [ $# -gt 0 ]; do
        case $1 in
            --max-steps | --threads | --exchange) again+=("$1" "$2") ;;
            --max-steps=* | --threads=* | --exchange=* | --reference | --no-picture | --quiet) again+=("$1") ;;
        esac
        shift
    done
    "${launch[@]}" resume "$folder" ${again[@]+"${again[@]}"}
elif [[ " $* " == *" --overwrite "* ]]; then
    "${launch[@]}" run "$case" --out "$folder" "$@"
else
    "${launch[@]}" run "$case" --out "$folder" --reuse "$@"
fi
status=$?

# scancel also ends in 75, by SIGTERM. Only the warning before the time limit asks for another turn.
if [ $status -eq 75 ] && [ "$(summary slurm_job)" = "$job/$restarts" ] &&
    [[ $(summary stopped_by) =~ ^(SIGUSR1|--wall-time|a\ signal)$ ]]; then
    echo "Requeueing job $job"
    scontrol requeue "$job"
fi
exit $status

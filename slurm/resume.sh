# Sourced by run.sbatch and array.sbatch: runs hpc-lif, and requeues the job if it stops at a checkpoint.

run_and_requeue() {
    local cancelled= step= status
    load_software
    # USR1 would kill this shell; pass it on instead. TERM means scancel, or that SLURM requeues the job itself.
    trap '[ -z "$step" ] || kill -USR1 "$step"' USR1
    trap 'cancelled=yes' TERM

    # After MPICH ranks were killed, the same step number would find their stale shared memory and hang.
    for _ in $(seq "${SLURM_RESTART_COUNT:-0}"); do srun --mpi=none --nodes=1 --ntasks=1 true; done

    srun --mpi="$MPI_FLAVOUR" hpc-lif run "$@" &
    step=$!
    until wait "$step"; status=$?; ! kill -0 "$step" 2>/dev/null; do :; done  # a signal interrupts wait

    if [ "$status" = 75 ] && [ -z "$cancelled" ]; then
        if [ "${SLURM_RESTART_COUNT:-0}" -ge "$MOST_REQUEUES" ]; then
            echo "requeued $MOST_REQUEUES times already; submit the same job again to go on" >&2
        elif [ -n "${SLURM_ARRAY_JOB_ID:-}" ]; then
            scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
        else
            scontrol requeue "$SLURM_JOB_ID"
        fi
    fi
    return "$status"
}

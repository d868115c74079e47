# Sourced by run.sbatch and array.sbatch: runs hpc-lif until the campaign ends or the job has to be requeued.
# After a lost rank it starts again at once, if all nodes still answer. That saves a wait in the queue.

run_and_requeue() {
    local patience notes note stage verdict status step= ending= restarts=0 false_starts=0
    # USR1 would kill this shell; pass it on instead. TERM means scancel, the time limit, or a requeue by SLURM.
    trap 'ending=${ending:-asked}; [ -z "$step" ] || kill -USR1 "$step"' USR1
    trap 'ending=terminated' TERM
    load_software
    export SLURM_EXPORT_ENV=ALL  # or a job with --export=NONE would hide that software from srun
    patience=${HPC_LIF_PATIENCE:-30}
    [[ $patience =~ ^[1-9][0-9]*$ ]] || patience=30  # hpc-lif says what is wrong with it
    notes=$(output_of "$@").job-$SLURM_JOB_ID
    note=$notes.${SLURM_RESTART_COUNT:-0}
    mkdir -p "$(dirname "$note")" && : >"$note" || return 2

    while :; do
        run_step "$@"
        case $verdict in
            0 | 1 | 2 | 70) return "$verdict" ;;
            75) break ;;
            -) case $status in 0 | 2 | 70) return "$status" ;; esac ;;
        esac
        [ "$stage" = working ] && false_starts=0 || false_starts=$((false_starts + 1))
        if [ "$false_starts" -ge 3 ] && [ "$verdict" = - ] && [ "$status" -lt 128 ] && [ "$status" != 75 ]; then
            echo "hpc-lif could not be started; check load_software and MPI_FLAVOUR in site.sh" >&2
            return "$status"
        fi
        [ "$restarts" -lt "${MOST_RESTARTS:-10}" ] && [ "$false_starts" -lt 3 ] && [ -z "$ending" ] || break
        all_nodes_answer && [ -z "$ending" ] || break
        restarts=$((restarts + 1))
        echo "a rank was lost (srun's status: $status); starting again from the checkpoints" >&2
    done
    requeue
    return 75
}

output_of() {
    while [ $# -gt 1 ] && [ "$1" != --output ]; do shift; done
    echo "${2:-hpc-lif}"
}

# Sets status to srun's, and stage and verdict to what rank 0 wrote in its note. A note that stands still means
# that rank 0 is frozen or dead; any other ranks have had their time to write checkpoints when the step is ended.
run_step() {
    local slot line last= still=0 dying=0 limit=$((5 * patience))
    : >"$note"
    HPC_LIF_NOTE=$note HPC_LIF_RESTARTS=$restarts srun --mpi="$MPI_FLAVOUR" --kill-on-bad-exit=0 --wait=0 \
        --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" hpc-lif run "$@" &
    step=$!
    while kill -0 "$step" 2>/dev/null; do
        sleep 1
        read -r line 2>/dev/null <"$note"
        if [ "$line" = "$last" ]; then
            still=$((still + 1))
        else
            last=$line still=0
            [[ $line == *" - "* ]] && limit=$((3 * patience)) || limit=$patience  # after the verdict
        fi
        [ "$ending" != terminated ] || dying=$((dying + 1))
        if [ "$dying" = 5 ]; then
            requeue  # if it is the time limit, and before this shell is killed
        elif [ "$still" -gt $((limit + 10)) ]; then
            kill -KILL "$step" 2>/dev/null
        elif [ "$still" = "$limit" ]; then
            echo "no word from rank 0 for $limit s; ending the step" >&2
            kill -TERM "$step" 2>/dev/null
        fi
    done
    until wait "$step"; status=$?; ! kill -0 "$step" 2>/dev/null; do :; done  # a signal interrupts wait
    step=
    read -r stage verdict _ 2>/dev/null <"$note" || stage=starting verdict=-
    [ ! -s "$note.error" ] || read -r verdict <"$note.error"
    for slot in $(seq 0 "${SLURM_RESTART_COUNT:-0}"); do rm -f "$notes.$slot"{,.draft,.error}; done
}

this_job() {
    if [ -n "${SLURM_ARRAY_JOB_ID:-}" ]; then echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; else echo "$SLURM_JOB_ID"; fi
}

# Whether the job that SLURM describes in $1 is still this script's to manage. On a node that was cut off it may not be.
is_ours() {
    [[ $1 == *" Restarts=${SLURM_RESTART_COUNT:-0} "* ]] || return
    [[ $1 == *" Reason=TimeLimit "* ]] || [[ $1 == *" JobState=RUNNING "* && $ending != terminated ]]
}

all_nodes_answer() {
    local job
    job=$(timeout "$patience" scontrol --oneliner show job "$(this_job)") && is_ours "$job" &&
        timeout --kill-after=5 "$patience" srun --mpi=none true
}

requeue() {
    local job
    if [ "${SLURM_RESTART_COUNT:-0}" -ge "$MOST_REQUEUES" ]; then
        echo "requeued $MOST_REQUEUES times already; submit the same job again to go on" >&2
        return
    fi
    # If this node is cut off, ending now could make the job count as failed. SLURM requeues it when it gives the node up.
    for _ in $(seq 120); do
        if job=$(scontrol --oneliner show job "$(this_job)"); then
            is_ours "$job" || return
            scontrol requeue "$(this_job)" && return
            [[ $job == *" Requeue=1 "* ]] || break
        fi
        sleep 5
    done
    echo "the job could not be requeued; submit the same job again to go on" >&2
}

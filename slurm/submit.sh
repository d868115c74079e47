#!/bin/bash
# Submits a campaign, and its analysis as a dependent job, with the account and partition of site.sh.
usage() {
    echo "usage: bash $0 run JOB.toml OUT.h5 [options of sbatch] [-- options of hpc-lif run]"
    echo "       bash $0 array JOB.toml DIR PARTS [options of sbatch] [-- options of hpc-lif run]"
    exit 2
} >&2

# Variables whose names begin with SLURM_ reach a job even under --export=NONE.
SLURM_HPC_LIF_TEMPLATES=$(cd "$(dirname "$0")" && pwd)
export SLURM_HPC_LIF_TEMPLATES
templates=$SLURM_HPC_LIF_TEMPLATES
source "$templates/site.sh" || exit 2
submit() { sbatch --parsable ${ACCOUNT:+"--account=$ACCOUNT"} ${PARTITION:+"--partition=$PARTITION"} "$@"; }

case ${1:-} in
    run) [ $# -ge 3 ] || usage
        for_campaign=() script=("$templates/run.sbatch" "$2" "$3") report=${3%.h5}-report ;;
    array) [[ ${4:-} =~ ^[1-9][0-9]*$ ]] || usage
        for_campaign=("--array=0-$(($4 - 1))") script=("$templates/array.sbatch" "$2" "$3" "$4") report=$3/report ;;
    *) usage ;;
esac
job=$2 results=$3
shift "${#script[@]}"

# The analysis gets the options that say who pays and where jobs may run, but not those for size and time.
shared='account|qos|partition|reservation|constraint|clusters|cluster-constraint|exclude|licenses|wckey|comment|chdir'
shared+='|export|export-file|mail-user|mail-type|mcs-label|gid|uid'
for_analysis=()
while [ $# -gt 0 ] && [ "$1" != -- ]; do
    words=1
    if [[ $1 =~ ^(--($shared)|-[AqpCMxLD])$ ]]; then
        [ $# -ge 2 ] || usage
        words=2
    fi
    [[ ! $1 =~ ^(--($shared|nice|get-user-env)(=|$)|-[AqpCMxLD]) ]] || for_analysis+=("${@:1:words}")
    for_campaign+=("${@:1:words}")
    shift "$words"
done
for_run=("${@:2}") for_plan=()
while [ $# -gt 0 ]; do
    case $1 in --set) for_plan+=("${@:1:2}") ;; --set=*) for_plan+=("$1") ;; esac
    shift
done

# A mistake in the job or in the options shows now, not after the queue.
(load_software && hpc-lif run "${for_run[@]}" --help >/dev/null && hpc-lif plan "$job" "${for_plan[@]}" >&2) || exit 2
campaign=$(submit "${for_campaign[@]}" "${script[@]}" "${for_run[@]}") || exit
echo "campaign ${campaign%%;*}"
analysis=$(submit "${for_analysis[@]}" "--dependency=afterany:${campaign%%;*}" "$templates/analyze.sbatch" "$results" "$report") || exit
echo "analysis ${analysis%%;*}"

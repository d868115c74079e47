#!/bin/bash
# Submits a campaign, and its analysis as a dependent job, with the account and partition of site.sh.
usage() {
    echo "usage: bash $0 run JOB.toml OUT.h5 [options of sbatch]"
    echo "       bash $0 array JOB.toml DIR PARTS [options of sbatch]"
    exit 2
} >&2

HPC_LIF_TEMPLATES=$(cd "$(dirname "$0")" && pwd)
export HPC_LIF_TEMPLATES
source "$HPC_LIF_TEMPLATES/site.sh" || exit 2
submit() { sbatch --parsable ${ACCOUNT:+"--account=$ACCOUNT"} ${PARTITION:+"--partition=$PARTITION"} "$@"; }

case ${1:-} in
    run) [ $# -ge 3 ] || usage
        command=("${@:4}" "$HPC_LIF_TEMPLATES/run.sbatch" "$2" "$3") report=${3%.h5}-report ;;
    array) [[ ${4:-} =~ ^[1-9][0-9]*$ ]] || usage
        command=("--array=0-$(($4 - 1))" "${@:5}" "$HPC_LIF_TEMPLATES/array.sbatch" "$2" "$3" "$4") report=$3/report ;;
    *) usage ;;
esac

(load_software && hpc-lif plan "$2" >&2) || exit 2  # a mistake in the job shows now, not after the queue
campaign=$(submit "${command[@]}") || exit
analysis=$(submit "--dependency=afterany:${campaign%%;*}" "$HPC_LIF_TEMPLATES/analyze.sbatch" "$3" "$report") || exit
echo "campaign ${campaign%%;*}"
echo "analysis ${analysis%%;*}"

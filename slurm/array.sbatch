#!/bin/bash
# The same campaign as many small jobs, each of which writes DIR/part-I.h5.
# Usage: sbatch --array=0-15 slurm/array.sbatch JOB.toml DIR 16 [options of hpc-lif run]
#SBATCH --job-name=hpc-lif-part
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

templates=${SLURM_HPC_LIF_TEMPLATES:-${HPC_LIF_TEMPLATES:-slurm}}
source "$templates/site.sh" && source "$templates/resume.sh" || exit 2
part=${SLURM_ARRAY_TASK_ID:?submit this with --array}
run_and_requeue "${1:?the job file}" --output "${2:?the folder}/part-$part.h5" \
    --part "$part/${3:?the number of parts}" "${@:4}"

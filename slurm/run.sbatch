#!/bin/bash
# One MPI job over several nodes. It writes checkpoints before its time limit, and requeues itself.
# Usage: sbatch slurm/run.sbatch JOB.toml OUT.h5 [options of hpc-lif run]
# `hpc-lif plan JOB.toml` tells how many ranks and how much memory are worth asking for.
#SBATCH --job-name=hpc-lif
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

templates=${SLURM_HPC_LIF_TEMPLATES:-${HPC_LIF_TEMPLATES:-slurm}}
source "$templates/site.sh" && source "$templates/resume.sh" || exit 2
run_and_requeue "${1:?the job file}" --output "${2:?the result file}" "${@:3}"

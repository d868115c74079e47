#!/bin/bash
# The report on a result file, or on a folder of an array's parts.
# Usage: sbatch --dependency=afterany:JOBID slurm/analyze.sbatch OUT.h5|DIR REPORT_DIR
# With afterok, one failed realization would leave this job pending for ever. The report says what is missing.
#SBATCH --job-name=hpc-lif-analyze
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=01:00:00

source "${SLURM_HPC_LIF_TEMPLATES:-${HPC_LIF_TEMPLATES:-slurm}}/site.sh" || exit 2
load_software
results=("${1:?the results}")
[ ! -d "$1" ] || results=("$1"/part-*.h5)
DASK_NUM_WORKERS=${SLURM_CPUS_PER_TASK:-1} hpc-lif analyze "${results[@]}" --output "${2:?the folder for the report}"

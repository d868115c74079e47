# ======================== SITE SETTINGS: the only file that needs editing ========================

# Passed to sbatch by submit.sh. Leave one empty for the cluster's default.
ACCOUNT=
PARTITION=

# What srun --mpi= needs for your MPI: pmix for Open MPI, pmi2 for MPICH and Intel MPI, cray_shasta on HPE Cray.
# `srun --mpi=list` shows the choices, and `srun -n 2 --mpi=... hpc-lif doctor` tries one.
MPI_FLAVOUR=pmix

# Whatever puts hpc-lif and its MPI library on the path of a compute node.
load_software() {
    # module load python openmpi hdf5
    # source "$HOME/hpc-lif/.venv-parallel/bin/activate"
    # On HPE Cray:     module load cray-mpich-abi
    # With Intel MPI:  export I_MPI_PMI_LIBRARY=/where/slurm/is/lib/libpmi2.so
    :
}

# A job that has requeued itself this often gives up.
MOST_REQUEUES=50

# After lost ranks, a job starts again on the same nodes this often. Then it is requeued.
MOST_RESTARTS=10

# The seconds of silence after which a rank counts as lost. Raise it if the file system stalls for longer.
# export HPC_LIF_PATIENCE=30

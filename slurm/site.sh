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
    :
}

# A job that has requeued itself this often gives up.
MOST_REQUEUES=50

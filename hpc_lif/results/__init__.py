"""The result file. Only this folder imports h5py."""

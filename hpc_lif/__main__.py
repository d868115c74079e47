import sys

from hpc_lif.cli import main

if __name__ == "__main__":
    sys.exit(main())

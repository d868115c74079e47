import shutil
from pathlib import Path

import click

from hpc_lif.cli import options
from hpc_lif.errors import InputError

_FOLDERS = ("jobs", "slurm", "analysis")


@click.command("examples")
@click.argument("folder", type=options.PATH, default=".")
@click.option("--overwrite", is_flag=True, help="Replace files that have been changed.")
def command(folder: Path, overwrite: bool) -> None:
    """Write the example jobs, SLURM templates and analysis scripts to a folder.

    \b
    Example:
      hpc-lif examples study
    """
    package = Path(__file__).parents[1]
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent  # a wheel, or a checkout
    sources = [path for name in _FOLDERS for path in sorted((root / name).glob("*.*"))]
    copies = {source: folder / source.relative_to(root) for source in sources}
    copies = {
        source: copy for source, copy in copies.items() if not copy.exists() or copy.read_bytes() != source.read_bytes()
    }
    if not overwrite and (changed := [str(copy) for copy in copies.values() if copy.exists()]):
        raise InputError(f"these files differ from the examples: {', '.join(changed)}. --overwrite replaces them")
    for source, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    click.echo(f"wrote {len(copies)} files under {', '.join(str(folder / name) for name in _FOLDERS)}", err=True)

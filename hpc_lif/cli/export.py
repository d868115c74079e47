import warnings
from pathlib import Path

import click

from hpc_lif.cli import options
from hpc_lif.errors import InputError, SimulationError


@click.command("export")
@options.results
@click.option("--run", type=int, metavar="K", help="The run's number. Needed if the file has several.")
@click.option("--spikes", type=options.PATH, metavar="FILE", help="Write its spikes, as .csv or as SONATA's .h5.")
@click.option("--graph", type=options.PATH, metavar="FILE", help="Write its graph, as .csv, .npz, .graphml and more.")
@click.option("--ms-per-unit", type=float, metavar="MS", help="Milliseconds in a unit of time, if the job sets none.")
@click.option("--overwrite", is_flag=True, help="Replace these files if they exist, but never a result file.")
@options.quiet
def command(
    results: Path,
    run: int | None,
    spikes: Path | None,
    graph: Path | None,
    ms_per_unit: float | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Write a run's spikes or its graph for other programs. The suffix sets the format.

    If the result holds only some of the spikes, the run is repeated to get them all.

    \b
    Example:
      hpc-lif export out.h5 --run 3 --spikes spikes.csv --graph graph.graphml
    """
    if not spikes and not graph:
        raise click.UsageError("give --spikes FILE, --graph FILE, or both")
    if spikes and graph and spikes.resolve() == graph.resolve():
        raise click.UsageError("--spikes and --graph name the same file")
    from hpc_lif.export.destination import check_destination
    from hpc_lif.export.graph_files import check_graph_file, write_graph
    from hpc_lif.export.spike_files import is_sonata, write_spikes
    from hpc_lif.export.spike_record import has_real_time, milliseconds
    from hpc_lif.export.stored_run import StoredRun

    def say(note: str) -> None:
        click.echo(f"note: {note}", err=True)

    # Everything is checked first, as repeating a run may take long.
    stored = StoredRun(results, run)
    milliseconds(stored.time_unit, ms_per_unit)
    for path in filter(None, (spikes, graph)):
        check_destination(path, overwrite)
    if graph:
        check_graph_file(graph, stored.neurons)
    if spikes and is_sonata(spikes) and ms_per_unit is None and not has_real_time(stored.time_unit):
        say("SONATA's times are in milliseconds, and one unit of the model's time is taken as 1 ms; see --ms-per-unit")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
        try:
            links = stored.graph(say) if graph else None
            record = stored.spikes(say) if spikes else None
        except SimulationError as error:
            raise InputError(f"{results}: run {stored.run} could not be repeated: {error}") from None
    done = []
    if graph and links:
        write_graph(graph, *links)
        done.append(f"{graph}: {links[0].shape[0]:,} neurons, {links[0].nnz:,} links")
    if spikes and record:
        write_spikes(spikes, record, ms_per_unit)
        done.append(f"{spikes}: {len(record.times):,} spikes of {sum(record.populations.values()):,} neurons")
    if not quiet:
        click.echo("\n".join(done))

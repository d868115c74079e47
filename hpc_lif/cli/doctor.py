import click


@click.command("doctor")
def command() -> int:
    """Check MPI, parallel HDF5, the processor and the compile cache. Exits 1 if something is broken.

    \b
    Example, which also tests the launcher:
      srun -n 2 hpc-lif doctor
    """
    from hpc_lif.parallel.diagnosis import diagnose
    from hpc_lif.parallel.launcher import launched_rank
    from hpc_lif.parallel.library import LaunchError

    checks = diagnose()
    if launched_rank():  # rank 0 reports for all, unless the ranks could not reach each other
        for check in checks:
            if check.subject == "launcher" and check.verdict == "problem":
                raise LaunchError(check.finding)
        return 0
    for check in checks:
        click.echo(f"{check.verdict:8}{check.subject:15}{check.finding}")
        if check.advice:
            click.echo(f"{'':23}{check.advice}")
    return int(any(check.verdict == "problem" for check in checks))

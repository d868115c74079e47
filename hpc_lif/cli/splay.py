import json
import math
from typing import Any

import click

from hpc_lif.cli import options


@click.command("splay")
@click.option("-n", "--neurons", type=int, required=True)
@click.option("--a", type=float, default=1.05, show_default=True)
@click.option("--g", type=float, default=0.5, show_default=True)
@click.option("--alpha", type=float, default=9.0, show_default=True)
@options.as_json
def command(neurons: int, a: float, g: float, alpha: float, as_json: bool) -> None:
    """The fully coupled network's exact splay state and its stability.

    JSON has the whole Floquet spectrum and all potentials.

    \b
    Example:
      hpc-lif splay -n 100 --a 1.3 --g 0.4 --alpha 3
    """
    from hpc_lif.simulation.splay_state import splay_state

    state = splay_state(neurons, a, g, alpha)
    if as_json:
        values = {name: _for_json(array.values.tolist()) for name, array in state.items()}
        click.echo(json.dumps(state.attrs | values))
        return
    floquet = state["floquet"].values
    click.echo(f"ISI                {state['isi'].item():.10g}")
    click.echo(f"after a spike      E = {state['e'].item():.8g}, P = {state['p'].item():.8g}")
    click.echo(f"Floquet exponents  {', '.join(f'{x:.5e}' for x in floquet[:4])} (the largest of {len(floquet)})")
    click.echo(f"at this alpha      {state['stability'].item()}")
    for verb, name in (("loses", "critical_alpha"), ("gains", "stabilizing_alpha")):
        if not math.isnan(state[name]):
            click.echo(f"{verb} stability    at alpha = {state[name].item():.5f}")
    for low, high, word in zip(*(state[f"range_{part}"].values for part in ("low", "high", "state")), strict=True):
        click.echo(f"{word:<19}for alpha from {low:.4g} to {high:.4g}")


def _for_json(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, list):
        return [_for_json(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A circuit of circuits_cases.py in Brian2's C++ standalone mode. Arguments as for circuit_nest.py.

It gets its best case: one group of equal neurons, constant weights, one delay, and the exact linear integrator.
"""

import sys
import tempfile

import brian2
import numpy as np
from network import read_case

REPEATS = 3
INPUT_SOURCES = 1000  # a neuron's input in one step is binomial over so many

case, pre, post, potentials = read_case()
cell, pulses, ms = case["populations"]["E"], case["pulses"], brian2.ms
brian2.set_device("cpp_standalone", build_on_run=False)
brian2.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
brian2.defaultclock.dt = case["step"] * ms
currents = [name for name, keys in pulses.items() if keys["pulse"] == "exponential"]
summed = "".join(f" + from_{name}" for name in currents)
equations = [f"dv/dt = (({cell['drive']} - v) / {cell['tau_m']:f}{summed}) / ms : 1 (unless refractory)"]
equations += [f"dfrom_{name}/dt = -from_{name} / ({pulses[name]['tau_s']} * ms) : 1" for name in currents]
neurons = brian2.NeuronGroup(
    len(potentials),
    "\n".join(equations),
    threshold=f"v >= {cell['threshold']}",
    reset=f"v = {cell['reset']}",
    refractory=cell["refractory"] * ms,
    method="exact",
)
neurons.v = potentials
spikes = brian2.SpikeMonitor(neurons)
network = brian2.Network(neurons, spikes)
for (name, keys), chosen in zip(pulses.items(), (pre < cell["neurons"], pre >= cell["neurons"]), strict=True):
    effect = f"from_{name} += {keys['weight'] / keys['tau_s']}" if name in currents else f"v += {keys['weight']}"
    synapses = brian2.Synapses(neurons, neurons, on_pre=effect, delay=keys["delay"] * ms, name=f"links_{name}")
    synapses.connect(i=pre[chosen], j=post[chosen])
    network.add(synapses)
for keys in case["inputs"]:
    network.add(brian2.PoissonInput(neurons, "v", INPUT_SOURCES, keys["rate"] / INPUT_SOURCES / ms, keys["weight"]))
network.run(case["transient"] * ms, namespace={})
network.run(case["duration"] * ms, namespace={})

with tempfile.TemporaryDirectory() as folder:
    brian2.device.build(directory=folder, run=False)
    seconds = []
    for _ in range(REPEATS):
        brian2.device.run(with_output=False)
        seconds.append(brian2.device._last_run_time)  # the processor time of the second run's loop alone
    np.savez(sys.argv[3], time=np.asarray(spikes.t / ms), neuron=np.asarray(spikes.i), seconds=min(seconds))

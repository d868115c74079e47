"""The network in Brian2's C++ standalone mode, with its exact linear integrator on a fixed step."""

import tempfile

import brian2
import numpy as np
from network import ALPHA, A, G, read_case, report

case, pre, post, potentials = read_case()
unit = brian2.second
brian2.set_device("cpp_standalone", build_on_run=False)
brian2.defaultclock.dt = case["step"] * unit
equations = """
dv/dt = (drive - v + coupling * e_in) / unit : 1
de_in/dt = (p_in - rate_in * e_in) / unit : 1
dp_in/dt = -rate_in * p_in / unit : 1
"""
constants = {"drive": A, "coupling": G, "rate_in": ALPHA, "unit": unit}
neurons = brian2.NeuronGroup(len(potentials), equations, threshold="v >= 1", reset="v = 0", method="exact")
neurons.v = potentials
synapses = brian2.Synapses(neurons, neurons, on_pre=f"p_in_post += {ALPHA**2 * len(potentials) / len(pre)}")
synapses.connect(i=pre, j=post)
spikes = brian2.SpikeMonitor(neurons)
network = brian2.Network(neurons, synapses, spikes)
network.run(case["transient"] * unit, namespace=constants)
network.run(case["duration"] * unit, namespace=constants)

with tempfile.TemporaryDirectory() as folder:
    brian2.device.build(directory=folder, run=False)
    seconds = []
    for _ in range(case["repeats"]):
        brian2.device.run(with_output=False)
        seconds.append(brian2.device._last_run_time)  # the processor time of the second run's loop alone
    times, fired = np.asarray(spikes.t_), np.asarray(spikes.i)
report(times, fired, case["transient"], min(seconds) / np.sum(times > case["transient"]))

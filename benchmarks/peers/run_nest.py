"""The network in NEST's iaf_psc_alpha_ps. Its delay and refractory time cannot be less than one step."""

import math
import os
import time

import numpy as np
from network import ALPHA, A, G, read_case, report

os.environ["PYNEST_QUIET"] = "1"
import nest

MS = 10.0  # for one unit of the model's time
case, pre, post, potentials = read_case()
step = round(case["step"] * MS, 9)
nest.verbosity = nest.VerbosityLevel.ERROR
nest.resolution = step
membrane = {"tau_m": MS, "C_m": MS, "I_e": A, "E_L": 0.0, "V_reset": 0.0, "V_th": 1.0, "t_ref": step}
neurons = nest.Create("iaf_psc_alpha_ps", len(potentials), membrane | {"tau_syn_ex": MS / ALPHA})
neurons.V_m = potentials
peak_current = G * ALPHA / math.e * len(potentials) / len(pre)
synapses = {"weight": np.full(len(pre), peak_current), "delay": np.full(len(pre), step)}
nest.Connect(pre.astype(int) + 1, post.astype(int) + 1, "one_to_one", synapses)
recorder = nest.Create("spike_recorder")
nest.Connect(neurons, recorder, syn_spec={"delay": step})

costs = []
with nest.RunManager():
    nest.Run(case["transient"] * MS)
    for _ in range(case["repeats"]):
        began, before = time.process_time(), recorder.n_events
        nest.Run(round(case["duration"] / case["repeats"]) * MS)
        costs.append((time.process_time() - began) / (recorder.n_events - before))
events = recorder.events
report(np.asarray(events["times"]) / MS, np.asarray(events["senders"]), case["transient"], min(costs))

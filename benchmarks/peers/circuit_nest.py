"""A circuit of circuits_cases.py in NEST's precise models. Arguments: its arrays, its settings, where to write."""

import math
import os
import sys
import time

import numpy as np
from network import read_case

os.environ["PYNEST_QUIET"] = "1"
import nest

MODELS = {"delta": "iaf_psc_delta_ps", "exponential": "iaf_psc_exp_ps", "alpha": "iaf_psc_alpha_ps"}

case, pre, post, potentials = read_case()
excitatory, inhibitory = case["pulses"]["E"], case["pulses"]["I"]
nest.verbosity = nest.VerbosityLevel.ERROR
nest.resolution = case["step"]
groups = []
for keys in case["populations"].values():
    membrane = {"C_m": 1.0, "E_L": 0.0, "tau_m": keys["tau_m"], "I_e": keys["drive"] / keys["tau_m"]}
    membrane |= {"V_th": keys["threshold"], "V_reset": keys["reset"], "V_m": keys["reset"], "t_ref": keys["refractory"]}
    if excitatory["pulse"] != "delta":
        membrane |= {"tau_syn_ex": excitatory["tau_s"], "tau_syn_in": inhibitory["tau_s"]}
    groups.append(nest.Create(MODELS[excitatory["pulse"]], keys["neurons"], {k: float(x) for k, x in membrane.items()}))
neurons = groups[0] + groups[1]
neurons.V_m = potentials
for chosen, keys in ((pre < len(groups[0]), excitatory), (pre >= len(groups[0]), inhibitory)):
    # NEST's weight is the current's peak, and ours its area.
    area = 1.0 if keys["pulse"] == "delta" else keys["tau_s"] * (math.e if keys["pulse"] == "alpha" else 1.0)
    synapses = {"weight": np.full(chosen.sum(), keys["weight"] / area), "delay": np.full(chosen.sum(), keys["delay"])}
    nest.Connect(pre[chosen].astype(int) + 1, post[chosen].astype(int) + 1, "one_to_one", synapses)
least_delay = min(excitatory["delay"], inhibitory["delay"])  # a shorter one would slow NEST down
for keys in case["inputs"]:
    generator = nest.Create("poisson_generator_ps", params={"rate": 1000 * keys["rate"]})
    nest.Connect(generator, neurons, syn_spec={"weight": keys["weight"], "delay": least_delay})
recorder = nest.Create("spike_recorder")
nest.Connect(neurons, recorder, syn_spec={"delay": least_delay})

with nest.RunManager():
    if case["transient"]:
        nest.Run(case["transient"])
    began = time.process_time()
    nest.Run(case["duration"])
    seconds = time.process_time() - began
events = recorder.events
np.savez(sys.argv[3], time=events["times"], neuron=np.asarray(events["senders"]) - 1, seconds=seconds)

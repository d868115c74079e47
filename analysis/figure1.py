"""Figure 1: the fluctuations of the fields in the diluted network.

Usage: python figure1.py STEM RESULTS.h5 [MORE.h5 ...]
"""

import sys

from tables import setting

from hpc_lif.analysis import Sheet, open_campaign, panels

stem, *files = sys.argv[1:]
networks = open_campaign(files).select(model="network", topology="fixed-indegree")
smallest = networks.select(neurons=min(networks.labels("neurons")))
size = f"$N$ = {smallest.labels('neurons')[0]}"

sheet = Sheet(2, 2, title=setting(networks))
sheet.draw(panels.attractor, smallest, title=size)
sheet.draw(panels.deviations, smallest, title=size)
sheet.draw(panels.curve, networks, "sigma_e", fit=True)
sheet.draw(panels.autocorrelation, networks)
sheet.save(stem)

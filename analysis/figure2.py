"""Figure 2: the macroscopic dynamics of the network and its surrogates.

Usage: python figure2.py STEM RESULTS.h5 [MORE.h5 ...]
"""

import sys

from tables import setting

from hpc_lif.analysis import Sheet, open_campaign, panels

stem, *files = sys.argv[1:]
campaign = open_campaign(files)
sizes = campaign.select(topology="fixed-indegree").labels("neurons")
shown = {f"$N$ = {n}": campaign.select(neurons=n) for n in (sizes[0], 5000 if 5000 in sizes else sizes[-1])}

sheet = Sheet(3, 3, title=setting(campaign))
for title, point in shown.items():
    sheet.draw(panels.distribution, point, "e", title=title)
    sheet.draw(panels.distribution, point, "p", title=title)
for panel in (panels.orbits, panels.traces):
    for title, point in shown.items():
        sheet.draw(panel, point, title=title)
sheet.draw(panels.curve, campaign, "period")
sheet.save(stem)

"""Figure 3: the inter-spike intervals of the network and its surrogates.

Usage: python figure3.py STEM RESULTS.h5 [MORE.h5 ...]
"""

import sys

from tables import setting

from hpc_lif.analysis import Sheet, open_campaign, panels

stem, *files = sys.argv[1:]
campaign = open_campaign(files)
sizes = campaign.select(topology="fixed-indegree").labels("neurons")

sheet = Sheet(3, 2, title=setting(campaign))
for n in (sizes[0], 5000 if 5000 in sizes else sizes[-1]):
    sheet.draw(panels.distribution, campaign.select(neurons=n), "isi", title=f"$N$ = {n}")
    sheet.draw(panels.return_map, campaign.select(neurons=n), title=f"$N$ = {n}")
sheet.draw(panels.curve, campaign, "mean_isi")
sheet.draw(panels.surrogate_error, campaign, "mean_isi")  # not in the paper, which gives these in its text
sheet.save(stem)

"""Figure 4: the largest Lyapunov exponent of the network, and of its surrogates by OPT and MDPH.

Usage: python figure4.py STEM RESULTS.h5 [MORE.h5 ...]
"""

import sys

from tables import setting

from hpc_lif.analysis import Sheet, open_campaign, panels

stem, *files = sys.argv[1:]
campaign = open_campaign(files)

sheet = Sheet(1, 2, scale=1.2, title=setting(campaign))
sheet.draw(panels.exponents, campaign)
sheet.draw(panels.exponent_against_sigma, campaign, title="surrogates by OPT")
sheet.save(stem)

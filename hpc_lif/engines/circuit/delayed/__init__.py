"""The engine for delta pulses with delays.

In a window no longer than the least delay all arrivals are known at its start, so neurons are independent. They are
taken tile by tile, each of which stays in the cache, and threads can share the tiles. Within a window a neuron is
kept as u exp((t - start) / tau_m), which only pulses change, and as minus infinity while it is refractory.
"""

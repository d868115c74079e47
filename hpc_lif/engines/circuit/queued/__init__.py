"""The engine for any circuit: a queue of pulses, and one of the few neurons that are close to firing."""

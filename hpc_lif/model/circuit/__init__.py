"""Any current-based LIF network: v' = (drive - v) / tau_m + the sum of weight * pulse(t - spike - delay)."""

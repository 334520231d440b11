"""The columns of a sweep's results, and of their summaries. docs/sweeps.md explains each."""

NEVER_NEGATIVE = ["battery_w", "user_power_w", "ap_power_w", "lower_bound_w", "spectral_efficiency"]
NEVER_NEGATIVE += ["battery_mean_w", "ap_mean_w"]
LISTS = ["history_w", "user_se", "user_battery_fraction", "user_battery_w", "user_battery_mean_w"]
RESULTS = ["status", "outage", "reason", "battery_fraction", "iterations", "best_energy_samples"]
RESULTS += ["objective_value", "limit_value", "limit_bound", *NEVER_NEGATIVE, *LISTS]
POINT = ["mean", "ci_low", "ci_high", "drops"]
SHARES = ["wins", "ties", "losses"]  # of the networks, in a paired comparison

"""What legends, axes and tables call the schemes and the settings."""

from dataclasses import fields

import pandas as pd

from ..model.scenario import Scenario

RECYCLING = {"published": "Algorithm 1", "search": "search", "global": "branch and bound"}
BASELINES = {"batteries": "Batteries alone", "time_switching_best": "TS, best τd"}
SWITCHING = {"published": "all-ones start", "search": "exact", "global": "exact (global)"}
SWITCHING["batteries"] = "batteries alone"


WORDS = {
    "aps": "Number of APs",
    "users": "Number of users",
    "area_m": "Side of the floor",
    "height_m": "Height of the APs",
    "carrier_ghz": "Carrier frequency",
    "min_distance_m": "Shortest distance",
    "ap_self_gain_db": "Self gain of an AP",
    "user_self_gain_db": "Self gain of a user",
    "coherence_length": "Block length",
    "pilot_length": "Pilot length",
    "energy_samples": "Energy phase τd",
    "pilot_power_w": "Pilot power",
    "noise_dbm": "Noise power",
    "rsi_db": "Residual self-interference",
    "rsi_formula": "Self-interference term",
    "efficiency": "Rectifier efficiency",
    "ap_power_max_w": "Peak power of an AP",
    "battery_energy": "Battery limit",
    "rate": "Rate target",
    "saturation_w": "Saturation of the rectifier",
    "beams": "Energy beams",
    "charge_pilots": "Users pay for pilots",
    "self_recycling": "Self-recycling",
    "user_to_user": "Harvest from other users",
    "antennas": "Antennas per AP",
    "estimator": "Channel estimator",
    "inter_ap_db": "Leakage between APs",
    "circuit_power_w": "Circuit power",
    "ap_total_max_w": "Cap on the APs' mean power",
    "pilot_assignment": "Pilot assignment",
    "rectifier_threshold_dbm": "Threshold of the rectifier",
    "wrap_around": "Floor wraps around",
    "serving_aps": "APs that serve each user",
}
UNITS = {setting.name: setting.metadata["unit"] for setting in fields(Scenario)}
SETTING_LABELS = {name: WORDS[name] + (unit and f" ({unit})") for name, unit in UNITS.items()}


def as_label(value: object) -> str:
    if value is None or value != value:
        return "None"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def scheme_name(curve: pd.Series) -> str:
    """Name a curve by its scheme, and by whose method drew it."""
    scheme, method = curve["scheme"], curve["method"]
    if scheme in BASELINES:
        return BASELINES[scheme]
    if scheme == "recycling":
        return f"Recycling, {RECYCLING.get(method, as_label(method))}"
    if scheme == "time_switching":  # a curve along τd
        tau = ""
    else:  # Only a table from which the column was dropped has τd in the scheme's name alone.
        samples = curve.get("energy_samples") or scheme.rpartition("_")[2]
        tau = f"τd = {as_label(samples)}, "
    return f"TS, {tau}{SWITCHING.get(method, as_label(method))}"

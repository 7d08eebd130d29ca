"""The report's figures. Each draws on the matplotlib axis `ax`, or on a new one, and returns it."""

from gpuped.report.figures.charts import convergence, distribution, egress, exit_use
from gpuped.report.figures.fire_maps import aset_map, dose_map, margin_map, risk_curve
from gpuped.report.figures.maps import density_map, jam_map, last_occupied_map, travel_map
from gpuped.report.figures.plan import plan, static_field
from gpuped.report.figures.question_charts import search, sensitivity
from gpuped.report.figures.service import service_map
from gpuped.report.figures.sweeps import sweep_curves, sweep_heat_map

__all__ = [
    "aset_map",
    "convergence",
    "density_map",
    "distribution",
    "dose_map",
    "egress",
    "exit_use",
    "jam_map",
    "last_occupied_map",
    "margin_map",
    "plan",
    "risk_curve",
    "search",
    "sensitivity",
    "service_map",
    "static_field",
    "sweep_curves",
    "sweep_heat_map",
    "travel_map",
]

"""PID and low-order controller design with guarantees: the library under the course."""

from pidsynth import plants
from pidsynth.analysis.delay.plant import DelayPlant
from pidsynth.analysis.feedback import closed_loop
from pidsynth.analysis.norms import hinf_norm
from pidsynth.analysis.plant import infinite_zero_orders, poles, relative_degree, zeros
from pidsynth.analysis.sampled_loop import max_sample_time, sampled_loop
from pidsynth.errors import NotApplicable
from pidsynth.pid import PID
from pidsynth.synthesis.chooser import design
from pidsynth.synthesis.classification import classify
from pidsynth.synthesis.delay.imc import imc_controller
from pidsynth.synthesis.delay.imc_pid import imc_lambda_ranges, imc_pid
from pidsynth.synthesis.delay.parameterization import parameterize
from pidsynth.synthesis.delay.robustness import robust_stability, uncertainty_profile
from pidsynth.synthesis.delay.stabilizing_set import stabilizing_pid_set
from pidsynth.synthesis.low_order import biproper_pi, blocking_zero_controller
from pidsynth.synthesis.matching import match_model, matching_cost
from pidsynth.synthesis.minimum_phase import minimum_phase_controller
from pidsynth.synthesis.observer import observer_controller
from pidsynth.synthesis.result import Design
from pidsynth.synthesis.simultaneous import simultaneous_pid
from pidsynth.synthesis.stable import gamma_map, max_margin, stable_pid
from pidsynth.synthesis.tuning.tuner import tune_pid
from pidsynth.synthesis.unstable import biproper_pid, degree_one_pid, degree_two_pid

__all__ = [
    "PID",
    "DelayPlant",
    "Design",
    "NotApplicable",
    "biproper_pi",
    "biproper_pid",
    "blocking_zero_controller",
    "classify",
    "closed_loop",
    "degree_one_pid",
    "degree_two_pid",
    "design",
    "gamma_map",
    "hinf_norm",
    "imc_controller",
    "imc_lambda_ranges",
    "imc_pid",
    "infinite_zero_orders",
    "match_model",
    "matching_cost",
    "max_margin",
    "max_sample_time",
    "minimum_phase_controller",
    "observer_controller",
    "parameterize",
    "plants",
    "poles",
    "relative_degree",
    "robust_stability",
    "sampled_loop",
    "simultaneous_pid",
    "stabilizing_pid_set",
    "stable_pid",
    "tune_pid",
    "uncertainty_profile",
    "zeros",
]

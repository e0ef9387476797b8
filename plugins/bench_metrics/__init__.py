"""The bundled metrics: regret, mean reward, recovery time and change detection."""

from bench_core import Metric, hookimpl
from bench_metrics.detection import DetectionDelay, FalseAlarms, Restarts
from bench_metrics.recovery import RecoveryTime
from bench_metrics.regret import DynamicRegret, NormalizedRegret, StaticRegret
from bench_metrics.reward import EstimatedReward, MeanReward


@hookimpl
def bench_metrics() -> list[type[Metric]]:
    return [
        DynamicRegret,
        NormalizedRegret,
        StaticRegret,
        MeanReward,
        EstimatedReward,
        RecoveryTime,
        Restarts,
        FalseAlarms,
        DetectionDelay,
    ]

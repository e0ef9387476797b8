import pytest

from bench_core import Agent, Metric, compiled
from bench_metrics.detection import DetectionDelay, FalseAlarms, Restarts
from support import Scripted, play


@compiled
class Forgetful(Agent):
    """Plays action 0. It restarts action 2 at step 5, 0 and 1 at step 6, 0 at 7, and all at 8."""

    def __init__(self):
        self.step = 0

    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward):
        self.step += 1

    def restarted(self, user, action):
        if self.step == 5:
            return action == 2
        return (self.step == 6 and action < 2) or (self.step == 7 and action == 0) or self.step == 8


class Codes(Metric):
    def update(self, block, actions):
        pass

    def note_restarts(self, block, actions, restarts):
        self.codes = restarts.tolist()


@pytest.mark.parametrize("is_compiled", [False, True])
def test_a_restart_of_any_set_of_actions_counts(is_compiled):
    world = Scripted([[1, 0, 0]] * 2 + [[1, 0, 1]] * 6)
    metrics = [cls(world.task) for cls in (Restarts, FalseAlarms, DetectionDelay, Codes)]
    play(world, Forgetful(), *metrics, compiled=is_compiled)
    assert [metric.values()[0] for metric in metrics[:3]] == [4, 3, 3]
    assert metrics[3].codes == [0, 0, 0, 0, 3, 3, 1, 2]

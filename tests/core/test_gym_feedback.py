import gymnasium
import numpy as np
import pytest

from bench_core import InputError, to_gymnasium


def test_the_mask_is_in_the_form_that_the_action_space_samples_from():
    env = to_gymnasium("drifting-arms", actions=4, available={"law": "sleeping", "chance": 0.2})
    _, info = env.reset(seed=0)
    masks = set()
    for _ in range(30):
        masks.add(tuple(mask := info["action_mask"]))
        assert env.action_masks().tolist() == mask.tolist()
        if not mask.all():
            with pytest.raises(gymnasium.error.InvalidAction, match="not available"):
                env.step(np.argmin(mask))
        *_, info = env.step(env.action_space.sample(mask))
    assert len(masks) > 4


@pytest.mark.parametrize("key", ["delay", "batch"])
def test_late_rewards_are_refused(key):
    with pytest.raises(InputError, match="rewards come late"):
        to_gymnasium("drifting-arms", **{key: 5})

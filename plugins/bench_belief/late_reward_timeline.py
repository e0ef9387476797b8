"""Places each decision and each late reward in time, and counts the rewards that are pending."""

import numpy as np

from bench_core import Notes, Task, compiled

_USER, _STEP, _ACTION = range(3)  # the entries of a note
_NONE = -1  # as a note's action: its reward is not awaited


@compiled
class Timeline:
    """Tells the models where in time the current decision lies, when rewards can arrive late.

    The current decision is the one being made, or the one whose reward is being learned.

    A model's state stands at the newest decision whose reward it has received. An offset counts
    from there. It is always 1 if every reward comes at once. It is larger while rewards are pending
    or after some were lost, and negative for a reward that arrives after the reward of a later
    decision.

    A reward counts as pending until it has been awaited for longer than the longest delay seen so
    far. So rewards that never come do not hold back exploration for long.

    Attributes:
        decision: The decision's number, counted over all users.
        offset: The offset in the steps of the decision's user.
        shared_offset: The offset in the decisions of all users.
        pending: The pending rewards of each user and proposed action.
        shared_pending: The pending rewards of each proposed action, over all users.
    """

    def __init__(self, task: Task) -> None:
        self.late, self.notes = task.late, Notes(task, 3)
        self.decision, self.offset, self.shared_offset = 0, 1, 1
        self.decisions, self.steps = 0, np.zeros(task.users, np.int64)
        self.newest_decision, self.newest_steps = 0, np.zeros(task.users, np.int64)
        self.pending = np.zeros((task.users, task.actions), np.int64)
        self.shared_pending = np.zeros(task.actions, np.int64)
        self.oldest_awaited = 1  # the number of a decision
        self.patience = task.longest_delay  # the greatest age at which a reward is awaited

    def begin(self, user: int) -> None:
        """Begins a new decision. Call this once at the start of every `act`."""
        if self.late:
            while self.decisions - self.oldest_awaited >= self.patience:
                self.stop_waiting(self.decisions - self.oldest_awaited)
                self.oldest_awaited += 1
            self.steps[user] += 1
            note = self.notes.new()
            note[_USER], note[_STEP], note[_ACTION] = user, self.steps[user], _NONE
            self.offset = self.steps[user] - self.newest_steps[user]
            self.shared_offset = self.decisions + 1 - self.newest_decision
        self.decisions += 1
        self.decision = self.decisions

    def propose(self, user: int, action: int) -> None:
        """Records the action that `act` is about to return, as a play that awaits its reward."""
        if self.late:
            self.notes.at(0)[_ACTION] = action
            self.pending[user, action] += 1
            self.shared_pending[action] += 1

    def receive(self, user: int, age: int) -> None:
        """Makes the decision of `age` decisions ago the current one, because its reward has
        arrived.

        Call this once at the start of every `learn`.
        """
        self.decision = self.decisions - age
        if not self.late:
            return
        note = self.notes.at(age)
        step = int(note[_STEP])
        if step == 0:  # no call of `act` belongs to this reward, so it counts as the next step
            self.offset = self.shared_offset = 1
            return
        self.stop_waiting(age)
        note[_STEP] = 0
        self.patience = max(self.patience, age) if self.newest_decision > 0 else age
        self.offset = step - self.newest_steps[user]
        self.shared_offset = self.decision - self.newest_decision
        self.newest_steps[user] = max(self.newest_steps[user], step)
        self.newest_decision = max(self.newest_decision, self.decision)

    def stop_waiting(self, age: int) -> None:
        """Stops counting the decision of `age` decisions ago among those that await a reward."""
        note = self.notes.at(age)
        user, action = int(note[_USER]), int(note[_ACTION])
        if action != _NONE:
            self.pending[user, action] -= 1
            self.shared_pending[action] -= 1
            note[_ACTION] = _NONE

"""What has come off the wall in a stage, from its journal of pieces."""

from typing import Any

import numpy as np


class DetachmentLog:
    """Replays which molecules were attached."""

    def __init__(self, rows: list[dict[str, Any]]) -> None:
        self._start, *self._events = rows
        self._mass = np.array(self._start["mass"], int)

    def pieces(self) -> np.ndarray:
        """Return (n, 3): the step, mass and molecules of each piece that came off for good.

        A molecule belongs to the piece with which it last left.
        """
        piece, steps = np.full(len(self._mass), -1), list[int]()
        for event in self._events:
            piece[event["back"]] = -1
            for members in event["off"]:
                piece[members] = len(steps)
                steps.append(event["step"])
        gone = (piece >= 0) & (self._mass > 0)
        masses, counts = (
            np.bincount(piece[gone], weights, len(steps)) for weights in (self._mass[gone], None)
        )
        return np.column_stack([steps, masses, counts])[counts > 0].astype(int)

    def attached(self, step: int) -> np.ndarray:
        """Return which molecules were attached at a step."""
        attached = np.zeros(len(self._mass), bool)
        attached[self._start["attached"]] = True
        for event in self._events:
            if event["step"] <= step:
                attached[[molecule for piece in event["off"] for molecule in piece]] = False
                attached[event["back"]] = True
        return attached

    def failure(self, step: int) -> str:
        """Return where the film had failed by a step, at which some of it was gone.

        It failed at the wall if the molecules that touched the wall as the stage began came off
        at least half as readily as the film did.
        """
        attached = self.attached(step)

        def lost(name: str) -> float:
            members = self._start[name]
            return self._mass[members] @ ~attached[members] / max(self._mass[members].sum(), 1)

        return "at the wall" if lost("base") >= lost("attached") / 2 else "inside the film"

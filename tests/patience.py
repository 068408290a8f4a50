"""No test may depend on the machine's speed, so the only time limit is one that tells a hang."""

HANG_SECONDS = 600

# Paper A's triangular form with shifts chosen for PR2: what `mrsim design` finds by default.
_target_: codes.channel_aware

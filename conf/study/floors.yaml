# Which code would you put in a drive? Each is estimated down to a FER that nobody can count.
_target_: sim.studies.Floors
title: "Error floors on a perpendicular channel of density 2, with 80% of its noise from jitter"
keys: >-
  code=high_rate_irregular,tanner,channel_aware channel=perpendicular channel.jitter_share=0.8
  snr_db=[17,24] step_db=1 down_to=1e-12 effort=2
quick: down_to=1e-5 failures=100 effort=0.2 repeats=4
receivers:
  - label: Sum-product in float, with calibrated LLRs
    keys: turbo.calibrate=true
  - label: Min-sum with 6-bit LLRs and messages
    keys: decoder=fixed_min_sum # its default widths

# @package _global_
defaults:
  - override /channel: epr2
  - override /interleaver: random

snr_db: [7.0, 7.25, 7.5, 7.75, 8.0, 8.25, 8.5, 9.0]
stop:
  frame_errors: 50
  max_frames: 1e6
  min_ber: 1e-7
plot:
  title: "Paper A, Figure 5, with a random interleaver: four codes on EPR2"

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      code: high_rate_irregular,high_rate_regular,tanner,random_qc

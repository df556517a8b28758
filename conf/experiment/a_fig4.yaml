# @package _global_
defaults:
  - override /channel: pr2
  - override /interleaver: none

snr_db: [6.0, 6.25, 6.5, 6.75, 7.0, 7.25, 7.5, 8.0, 8.5, 9.0, 9.5, 10.0, 10.5]
stop:
  frame_errors: 50
  max_frames: 1e6
  min_ber: 1e-7
plot:
  title: "Paper A, Figure 4: four codes on PR2"

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      code: high_rate_irregular,high_rate_regular,tanner,random_qc

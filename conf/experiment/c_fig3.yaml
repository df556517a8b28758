# @package _global_
defaults:
  - override /code: combinatorial
  - override /channel: awgn

decoder:
  iterations: 100
snr_db: [2.0, 2.25, 2.5, 2.75, 3.0, 3.25, 3.5, 3.75, 4.0]
stop:
  frame_errors: 50
  max_frames: 1e7
  min_ber: 1e-6
plot:
  title: "Paper C, Figure 3: rates 3/4 and 4/5 on AWGN"
  limit: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      code.n: 2280,2850

# @package _global_
defaults:
  - override /code: combinatorial
  - override /channel: awgn

decoder:
  iterations: 100
snr_db: [1.0, 1.5, 2.0, 2.25, 2.5, 2.75, 3.0, 3.25, 3.5, 4.0, 4.5, 5.0]
stop:
  frame_errors: 50
  max_frames: 1e7
  min_ber: 1e-6
plot:
  title: "Paper C, Figure 4: rates 1/2 and 2/3 on AWGN"
  limit: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      code.n: 200,668,1710

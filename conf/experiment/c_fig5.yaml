# @package _global_
defaults:
  - override /code: combinatorial
  - override /channel: awgn

code:
  n: 260
decoder:
  iterations: 100
snr_db: [1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5]
stop:
  frame_errors: 50
  max_frames: 1e7
  min_ber: 1e-6
plot:
  title: "Paper C, Figure 5: the (260,130) code on AWGN"
  limit: true

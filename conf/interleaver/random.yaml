_target_: channels.RandomInterleaver
seed: 0

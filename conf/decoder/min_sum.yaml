_target_: decoders.MinSum
iterations: 5
schedule: flooding  # or layered
scale: 0.75
offset: 0.0

_target_: decoders.SumProduct
iterations: 5
schedule: flooding  # or layered

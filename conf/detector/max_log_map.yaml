_target_: decoders.MaxLogMap

_target_: decoders.Bcjr

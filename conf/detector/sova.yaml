_target_: decoders.Sova

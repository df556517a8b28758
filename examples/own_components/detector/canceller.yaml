_target_: own_stages.SoftCanceller
scale: 1.0

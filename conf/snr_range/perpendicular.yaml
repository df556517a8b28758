# @package _global_
snr_db: [15.5, 16.0, 16.5, 17.0, 17.5, 18.0]

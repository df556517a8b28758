# Random p-by-p circulants without 4-cycles.
_target_: codes.random_qc
p: 307
block_rows: 3
block_columns: 26
seed: 0

# A code over GF(q) whose graph avoids short cycles and whose labels avoid light codewords.
# Give it detector=bcjr or max_log_map, which pass it the probabilities of whole symbols.
_target_: codes.nonbinary
q: 16  # 4, 8, ..., 256
length: 7982  # in bits; rounded up to whole symbols
rate: 0.884  # at least
column_weight: 2.9  # the mean: a tenth of the columns have weight 2, and the others 3
seed: 0

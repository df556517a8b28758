title: "Paper A, Table I: clocks, flip-flops and gates of the encoders"
_target_: sim.papers.tables.shift_register_encoders
p: 307
block_columns: 26

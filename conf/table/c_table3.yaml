title: "Paper C, Table 3: the least codeword weight for each message weight"
_target_: sim.papers.tables.least_weights
n: 200
printed: [48, 38, 26, 20, 28, 22]  # the paper's values, for message weights 1, 2, ...

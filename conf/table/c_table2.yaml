title: "Paper C, Table 2: the subsets of its codes"
_target_: sim.papers.tables.subsets
lengths: [200, 260, 668, 1710, 2280, 2850]

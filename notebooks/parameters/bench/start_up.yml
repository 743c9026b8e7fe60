notebook: bench_start_up.ipynb
parameters:
  sizes: [[2000, 200, 50], [50000, 4000, 100]]
  repeats: 11

# The environment that ./run creates, for conda users:
#     conda env create -f environment.yml && conda activate sirsnet
# Then type `doit` wherever the docs say `./run`.
name: sirsnet
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      # jupyterlab, papermill, doit, numpy, scipy, networkx, numba, pandas, matplotlib, seaborn,
      # nbval, pytest and the rest, at the same pinned versions
      - -r requirements.txt
      - -e .

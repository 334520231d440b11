# What the notebooks need, for conda. A test keeps the list equal to pyproject.toml's.
# With CONDA=1, make adds what its other targets need.
#   conda env create && conda activate cellfree-energy
#   jupyter lab notebooks/index.ipynb, or make figures CONDA=1
name: cellfree-energy
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - make
  - pip
  - charset-normalizer>=3.4
  - clarabel>=0.11
  - cvxpy>=1.7
  - h5py>=3.13
  - highspy>=1.12
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jinja2>=3.1.5
  - joblib>=1.5.2
  - jupyter_client>=8
  - matplotlib>=3.9
  - nbformat>=5.9
  - numpy>=2.2.2
  - pandas>=3.0
  - papermill>=2.6
  - platformdirs>=4
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - jupyterlab>=4.2
  - nbval>=0.11
  - pip:
      - mat-io>=1.0.2  # which conda-forge does not have
      - --editable .

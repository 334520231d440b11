# For Binder, which needs one exact Python. It gets the locked versions, as make does.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint ../requirements.lock
      - --editable ..

# ray job submit --working-dir . --runtime-env configs/cluster/runtime-env.yaml -- python -m margin ...
# The dependencies of pyproject.toml, less Ray, which the cluster has. The code comes with the working folder.
pip:
  - consistent-sampler>=1.0.10
  - defusedxml>=0.7
  - filelock>=3.12
  - jinja2>=3.1
  - matplotlib>=3.8
  - numba>=0.62,<0.69
  - numpy>=2.0
  - ortools>=9.15
  - pyarrow>=17
  - pyscipopt>=6.3,<7
  - python-calamine>=0.4
  - pyyaml>=6
env_vars:
  PYTHONUNBUFFERED: "1"

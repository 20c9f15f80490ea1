# One image for the Prefect server, the Prefect worker and Dask. From the top of a clone:
#   docker build -f infra/Dockerfile -t backstock .
FROM python:3.11-slim

# LightGBM needs OpenMP.
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/*

# On Linux, pip's default torch has CUDA and takes several GB. For a smaller image without it,
# pass PyTorch's index of CPU builds as --build-arg TORCH_INDEX=URL.
ARG TORCH_INDEX=""
COPY infra/constraints.txt /source/
RUN pip install --no-cache-dir -c /source/constraints.txt ${TORCH_INDEX:+--index-url $TORCH_INDEX} torch

COPY pyproject.toml README.md LICENSE /source/
COPY flows /source/flows
COPY tasks /source/tasks
COPY pipelines /source/pipelines
RUN pip install --no-cache-dir -c /source/constraints.txt /source && rm -r /source

RUN useradd --create-home --uid 1000 backstock
USER backstock
WORKDIR /home/backstock
CMD ["backstock", "--help"]

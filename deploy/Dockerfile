# Build from the repository's root: docker build --file deploy/Dockerfile --tag flowfront .
FROM python:3.13-slim AS base
# Numba keys its cache on the processor. Generic code is valid on whichever node runs it.
ENV PATH=/opt/flowfront/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/flowfront/kernels \
    NUMBA_CPU_NAME=generic \
    MPLCONFIGDIR=/tmp/matplotlib \
    PYTHONUNBUFFERED=1

FROM base AS build
COPY . /source
RUN python -m venv /opt/flowfront
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[flower]"
RUN python -m flowfront_worker.precompile
RUN pip uninstall --yes pip
RUN chmod -R a+rX /opt/flowfront

FROM base
COPY --from=build /opt/flowfront /opt/flowfront
USER 10001:10001
WORKDIR /data
# No shell in between, so that SIGTERM reaches the main process and only it.
ENTRYPOINT ["flowfront"]
CMD ["--help"]

# One image for every process. From the repository's root: docker build -f infra/Dockerfile -t stridewatch .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY stridewatch stridewatch
COPY gateway gateway
COPY services services
COPY workers workers
RUN python -m venv /opt/stridewatch \
    && /opt/stridewatch/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim-bookworm
# A new named volume takes the owner of the folder that it covers.
RUN useradd --uid 10001 --user-group --home-dir /tmp --no-create-home stridewatch \
    && install -d -o 10001 -g 10001 /var/cache/stridewatch /var/lib/stridewatch/authority \
        /etc/stridewatch/gateway /etc/stridewatch/services
COPY --from=build /opt/stridewatch /opt/stridewatch
ENV PATH=/opt/stridewatch/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    MALLOC_ARENA_MAX=2 \
    NUMBA_CACHE_DIR=/var/cache/stridewatch/numba \
    MPLCONFIGDIR=/var/cache/stridewatch/matplotlib
USER 10001:10001
WORKDIR /tmp
CMD ["stridewatch", "--help"]

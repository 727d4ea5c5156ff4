FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/ratecast
WORKDIR /source
COPY . .
RUN /opt/ratecast/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/ratecast /opt/ratecast
RUN useradd --uid 10001 --create-home ratecast \
    && install -d -o ratecast -m 700 /var/lib/ratecast /var/cache/ratecast
# The image's kernels are for the builder's processor, and read-only. On another model, a worker
# compiles into the cache. That starts empty: Docker can fail to fill a volume for two at once.
ENV PATH=/opt/ratecast/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    XDG_CACHE_HOME=/var/cache/ratecast \
    RATECAST_DATA_DIR=/var/lib/ratecast
RUN python -c "from worker.stages import warm; warm()"
USER 10001
WORKDIR /home/ratecast
EXPOSE 8000
CMD ["ratecast", "serve", "--host", "0.0.0.0", "--port", "8000"]

FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/ratecast
WORKDIR /source
COPY . .
RUN /opt/ratecast/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/ratecast /opt/ratecast
RUN useradd --uid 10001 --create-home ratecast \
    && install -d -o ratecast -m 700 /var/lib/ratecast /var/cache/ratecast
ENV PATH=/opt/ratecast/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/ratecast \
    RATECAST_DATA_DIR=/var/lib/ratecast
USER 10001
WORKDIR /home/ratecast
# Machine code is for the builder's processor. On another model, a worker compiles again at start.
RUN python -c "from worker.stages import warm; warm()"
EXPOSE 8000
CMD ["ratecast", "serve", "--host", "0.0.0.0", "--port", "8000"]

# The image also runs with no GPU, under Apptainer, and with a read-only home.
# The extra cuda12 brings its own NVRTC. A CUDA base would only shut out older drivers.
FROM ubuntu:24.04
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility

# g++ builds the cpu backend at first use. Ubuntu keeps only the latest version of a package.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends g++ python3 python3-venv \
    && rm -rf /var/lib/apt/lists/*

# Outside any home: Apptainer mounts the user's own over the image's, and runs as that user.
COPY . /opt/gpuped/source
RUN python3 -m venv /opt/gpuped/venv \
    && /opt/gpuped/venv/bin/pip install --no-cache-dir "/opt/gpuped/source[cuda12]" \
    && rm -rf /opt/gpuped/source \
    && useradd --create-home --uid 10001 gpuped \
    && install -d -o gpuped /data

ENV PATH=/opt/gpuped/venv/bin:$PATH
USER 10001
WORKDIR /data
ENTRYPOINT ["gpuped"]
CMD ["--help"]

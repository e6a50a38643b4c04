FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/graspline \
 && /opt/graspline/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[postgres,s3]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/graspline /opt/graspline
RUN useradd --uid 10001 --home-dir /data --create-home graspline
ENV PATH=/opt/graspline/bin:$PATH GRASPLINE_HOME=/data GRASPLINE_HOST=0.0.0.0 GRASPLINE_PORT=8000 PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["graspline", "serve", "--print-logs"]

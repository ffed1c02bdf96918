# Deployments for a team's own Prefect server and a process work pool. See docs/how-to/run-nightly.md.
#
#   prefect work-pool create dars --type process
#   DARS_PROJECT=/srv/dars/project prefect deploy --prefect-file deployments/prefect.yaml --all
#   prefect worker start --pool dars --limit 1     # where DARS is installed and the project's files are
#
# DARS_PROJECT is the project's absolute path on the worker's machine.
name: dars

# The flows are installed as a package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $DARS_PROJECT }}"

definitions:
  project: &project
    project: "{{ $DARS_PROJECT }}"
  pool: &pool
    name: dars
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

deployments:
  - name: dars-schedule
    entrypoint: dars_flows.pipeline.nightly_flow
    parameters: *project
    work_pool: *pool
    schedules:
      - cron: "0 2 * * *"  # this sets the time; a work pool does not read [schedule] in dars.toml
        timezone: UTC
        slug: nightly

  - name: dars
    entrypoint: dars_flows.pipeline.nightly_flow
    parameters: *project
    work_pool: *pool

  - name: dars
    entrypoint: dars_flows.pipeline.selection_flow
    parameters: *project
    work_pool: *pool

  - name: dars
    entrypoint: dars_flows.pipeline.what_if_flow
    parameters: *project
    work_pool: *pool

# Goes in .gitlab-ci.yml, with night.sh beside it. Add a pipeline schedule.
conformance:
  tags: [bench]
  resource_group: bench
  timeout: 4h
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  script:
    - sh night.sh bench.toml
  artifacts:
    when: always
    paths: [results]
    reports:
      junit: results/*/junit.xml

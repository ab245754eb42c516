# For `dagster dev`. It loads the project that LUSTRUM_PROJECT names, or else the demo.
load_from:
  - python_module:
      module_name: lustrum.pipelines.workspace

"""The flags of `epirun schema`."""

import json


def command() -> None:
    """Print the JSON Schema of a scenario, with which an editor can complete and check keys.

    Examples:
      Save it for your editor:
        epirun schema > epirun.schema.json
    """
    from epirun.scenario.spec import json_schema

    print(json.dumps(json_schema(), indent=2))

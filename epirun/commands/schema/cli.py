"""The flags of `epirun schema`."""

import json


def command() -> None:
    """Print the JSON Schema of a scenario, for completion in editors."""
    from epirun.scenario.spec import json_schema

    print(json.dumps(json_schema(), indent=2))

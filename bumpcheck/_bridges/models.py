"""Other people's ASE calculators as plain data, where that loses nothing."""

from importlib import import_module
from typing import Any


def stored_model(model: Any) -> dict[str, Any]:
    from ase.calculators.calculator import Calculator

    if hasattr(model, "as_dict"):
        return model.as_dict()
    kind = type(model)
    # Another library's constructor may keep arguments, such as weights, out of its parameters.
    is_plain = kind.__module__.startswith("ase.") or kind.__init__ is Calculator.__init__
    if not (isinstance(model, Calculator) and is_plain and "." not in kind.__qualname__):
        raise TypeError(
            f"a {kind.__name__} cannot be stored as JSON: give it as_dict and from_dict, "
            "or pickle the guard"
        )
    return {"module": kind.__module__, "class": kind.__name__, "parameters": dict(model.parameters)}


def model_from(stored: Any) -> Any:
    from ase.calculators.calculator import Calculator
    from monty.json import MontyDecoder

    stored = MontyDecoder().process_decoded(stored)
    if not isinstance(stored, dict):
        return stored
    kind = getattr(import_module(stored["module"]), stored["class"])
    if not (isinstance(kind, type) and issubclass(kind, Calculator)):
        raise ValueError(f"{stored['module']}.{stored['class']} is no ASE calculator")
    return kind(**stored["parameters"])

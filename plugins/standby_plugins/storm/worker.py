"""The script that runs Storm, in a process of its own. It reads a request on each line and writes a reply.

Storm cannot be interrupted, logs to standard output, and can crash or fill the memory. Here that harms nobody.
"""

import contextlib
import functools
import json
import math
import os
import resource
import signal
import sys
from typing import Any

_MOST_BYTES = 4 * 2**30


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for limit, value in ((resource.RLIMIT_DATA, _MOST_BYTES), (resource.RLIMIT_CORE, 0)):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(limit, (value, value))
    for line in sys.stdin:
        request = json.loads(line)
        # The alarm ends this process even if the one that asked is gone.
        signal.alarm(min(math.ceil(request.pop("seconds")) + 5, 10**8))
        try:
            reply: dict[str, Any] = {"bounds": _answer(**request)}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}".removeprefix("RuntimeError: ")}
        signal.alarm(0)
        print(json.dumps(reply), file=replies, flush=True)


def _answer(text: str, formula: str, every_order: bool, prunes: bool, modules: bool) -> tuple[float, float] | None:
    """A formula's least and greatest value over the orders of simultaneous failures."""
    import stormpy
    import stormpy.dft

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)

    def value(end: str) -> float:
        asked = stormpy.parse_property(formula.replace("=?", f"{end}=?"))
        if modules:
            settings = _settings(every_order)
            settings.analysis_environment.use_modularisation = True
            return float(stormpy.dft.analyze_dft(_tree(text), asked, environment=settings)[0])
        model = _model(text, every_order, prunes)
        return float(stormpy.model_checking(model, asked, only_initial_states=True)[model.initial_states[0]])

    is_chain = not modules and not _model(text, every_order, prunes).is_nondeterministic_model
    if "F[" in formula and not is_chain:
        return None
    try:
        most = value("max")
    except RuntimeError as error:
        # Storm stumbles if every choice comes after the top's fate is sealed. Then any one order will do.
        if every_order and not modules and "empty submatrix" in str(error):
            return _answer(text, formula, False, prunes, modules)
        raise
    return value("min") if every_order and not is_chain else most, most


def _settings(every_order: bool) -> Any:
    import stormpy.dft

    settings = stormpy.dft.DftEnvironment()
    settings.model_builder_environment.take_first_dependency = not every_order
    # It merges states that differ in some trees with shared spares and dependencies.
    settings.model_builder_environment.use_symmetry_reduction = False
    return settings


def _tree(text: str) -> Any:
    """With no analysis of conflicts, which can overlook one, Storm takes every dependency to be in conflict."""
    import tempfile

    import stormpy.dft

    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".dft") as file:
        file.write(text)
        file.flush()
        tree = stormpy.dft.load_dft_galileo_file(file.name)
    tree = stormpy.dft.developer.transform_dft(tree, True, True, True)
    stormpy.dft.check_dft_validity(tree)
    return tree


@functools.lru_cache(maxsize=2)
def _model(text: str, every_order: bool, prunes: bool) -> Any:
    import stormpy.dft

    relevant = stormpy.dft.compute_relevant_events([], additional_relevant_names=[] if prunes else ["all"])
    return stormpy.dft.build_model(_tree(text), relevant_events=relevant, environment=_settings(every_order))


if __name__ == "__main__":
    main()

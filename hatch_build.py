"""Put the compiled kernels into a wheel, or beside their sources in an editable install."""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.insert(0, str(Path(__file__).parent))
import build_kernels


class Kernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """ziglang is large, so it is asked for only where there is no other compiler."""
        return [] if build_kernels.installed_compiler() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        try:
            if version == "editable":
                build_kernels.build_in_place()
                return
            built = build_kernels.build()
        except build_kernels.BuildError as error:
            sys.exit(str(error))
        build_data["force_include"].update((str(path), f"bayrel/_native/{name}") for name, path in built.items())
        build_data.update(pure_python=False, infer_tag=True)

"""`gpuped run --help` alone, as Hydra would print it, without the wait for Hydra to start."""

from string import Template

import yaml

from gpuped.resources import CONF


def run_usage() -> str:
    config = yaml.safe_load((CONF / "config.yaml").read_text("utf-8"))
    template, default = config.pop("hydra")["help"]["template"], config.pop("defaults")[0]["model"]
    model = yaml.safe_load((CONF / "model" / f"{default}.yaml").read_text("utf-8"))
    groups = [
        f"{folder.name}: {', '.join(sorted(file.stem for file in folder.glob('*.yaml')))}\n"
        for folder in sorted(CONF.iterdir())
        if folder.is_dir() and folder.name != "hydra"
    ]
    return Template(template).substitute(
        APP_CONFIG_GROUPS="".join(groups),
        CONFIG=yaml.safe_dump({"model": model} | config, sort_keys=False),
    )

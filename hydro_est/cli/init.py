"""`hydro-est init`: a study to start from."""

import shlex
from importlib import import_module
from pathlib import Path

from hydro_est.cli.packaged import PROJECT
from hydro_est.config.kinds import study_class
from hydro_est.errors import InputError
from hydro_est.pipeline.load import SIMULATED_DATA
from hydro_est.store.atomic import write_text


def init(folder: Path, kind: str) -> int:
    """Copy a kind's bundled example to `folder`, with its simulated files under data/."""
    study_file, data = folder / "study.yaml", folder / "data"
    for path in (study_file, *(data / name for name in study_class(kind).simulated_files)):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path}: exists already, and is left as it is. Name another folder.")
    example = (PROJECT / "config" / "examples" / f"{kind}.yaml").read_text(encoding="utf-8")
    data.mkdir(parents=True, exist_ok=True)
    import_module(f"hydro_est.simulate.{kind}").write(data)
    write_text(example.replace(f"{SIMULATED_DATA}/{kind}", "data"), study_file)
    enter = "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "
    print(f"Wrote {study_file}, and simulated data in {data}. Run it:\n")
    print(f"  {enter}hydro-est run study.yaml\n")
    print("For your own data, change its paths and name, and remove the line 'simulated: true'.")
    return 0

"""Builds the C library with Go, and puts it in the package."""
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent

# Go preempts its threads with SIGURG. PETSc, if it is imported later, takes
# that signal over and aborts on it.
NO_SIGNALS = "-X=runtime.godebugDefault=asyncpreemptoff=1"


class BuildWithGo(build_ext):
    """Builds a library for ctypes in place of an extension module."""

    def get_ext_filename(self, name: str) -> str:
        return os.path.join(*name.split(".")) + ".so"

    def build_extension(self, extension: Extension) -> None:
        if not (ROOT / "libcarom").is_dir():
            raise CompileError(
                "the Go source is missing: install from python/ in a "
                "checkout of carom, from its git URL, or from a wheel")
        if shutil.which("go") is None:
            raise CompileError("building carom needs Go on the PATH")
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        # Go also writes a header, which the package does not want.
        with tempfile.TemporaryDirectory() as scratch:
            built = Path(scratch, target.name)
            command = [
                "go", "build", "-buildmode=c-shared", "-buildvcs=false",
                "-trimpath", f"-ldflags=-s {NO_SIGNALS}", "-o", str(built),
                "./libcarom"]
            environment = {**os.environ, "CGO_ENABLED": "1"}
            if subprocess.call(command, cwd=ROOT, env=environment) != 0:
                raise CompileError("go build failed; it needs a C compiler")
            # A running process may have the old file mapped.
            target.unlink(missing_ok=True)
            shutil.copy(built, target)


class AnyPythonWheel(bdist_wheel):
    """Tags the wheel for one platform, but for every version of Python."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    ext_modules=[Extension("carom.libcarom", sources=[])],
    cmdclass={"build_ext": BuildWithGo, "bdist_wheel": AnyPythonWheel},
)

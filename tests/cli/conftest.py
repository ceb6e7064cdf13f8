from tests.pipeline.conftest import _built_once, built, no_network, sandbox  # noqa: F401

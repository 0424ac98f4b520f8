import pytest

from tests.decoding.planted import THREE, model_of, role_swap, two_roles


@pytest.fixture(scope="session")
def two_role_model():
    return model_of(two_roles())


@pytest.fixture(scope="session")
def three_role_model():
    return model_of(role_swap(), THREE, latency=0.02)

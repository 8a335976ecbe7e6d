"""The table of model classes."""

import pytest

import fastsurr as fs
from fastsurr.surrogates import registry
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.model import Model
from tests.support import MODELS, python, sample


def test_it_has_every_public_model_and_the_shared_tests_run_on_each():
    exported = [getattr(fs, name) for name in fs.__all__]
    public = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Model)}
    assert public <= {registry.model_class(name) for name in registry.MODELS}
    assert {kind for kind in public if issubclass(kind, Surrogate)} == set(MODELS)


@pytest.mark.parametrize("name", registry.MODELS)
def test_a_model_is_filed_under_the_name_of_its_class(name):
    assert registry.model_class(name).__name__ == name


@pytest.mark.parametrize("name", ["Polynomial", "RBF", "Kriging", "MARS"])
def test_a_mixture_takes_its_members_by_name(name):
    assert list(fs.Mixture(members=[name.lower()]).fit(*sample(15)).weights_) == [name]


@pytest.mark.parametrize("name", ["Forest", "Surrogate", "rbf", ""])
def test_a_name_outside_the_table_gives_no_class(name):
    with pytest.raises(KeyError):
        registry.model_class(name)


def test_a_class_is_imported_only_when_it_is_asked_for():
    code = """
    import sys
    from fastsurr.surrogates import registry
    registry.model_class("Polynomial")
    homes = registry.MODELS.items()
    print([name for name, home in homes if f"fastsurr.surrogates.{home}" in sys.modules])
    """
    assert python(code) == "['Polynomial']"

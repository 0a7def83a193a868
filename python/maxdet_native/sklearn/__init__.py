"""scikit-learn's graphical lasso on this solver: `pip install maxdet-native[sklearn]`."""

try:
    import sklearn as _sklearn  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "sklearn":
        raise
    raise ModuleNotFoundError(
        "maxdet_native.sklearn needs scikit-learn: pip install 'maxdet-native[sklearn]'",
        name="sklearn",
    ) from None

from ._estimators import GraphicalLasso, GraphicalLassoCV

__all__ = ["GraphicalLasso", "GraphicalLassoCV"]

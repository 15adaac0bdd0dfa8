"""The paper's two estimators, likelihood fits, and checks of data and fit."""

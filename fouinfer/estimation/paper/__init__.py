"""The paper's two estimators, which subsample in place of fitting the fast scale."""

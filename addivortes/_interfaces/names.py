"""What each interface calls the arguments."""

# Ours -> theirs. An option that is not listed has its own name.
_SHARED = {
    "mean_members": "m",
    "variance_members": "m_var",
    "centre_sd": "sd",
    "omega": "Omega",
    "progress": "showProgress",
}
PACKAGE = _SHARED | {
    "sweeps": "totalMCMCIter",
    "burn_in": "mcmcBurnIn",
    "cell_rate": "LambdaRate",
    "initial_sigma": "InitialSigma",
    "cat_scaling": "catScaling",
}
SCRIPT = _SHARED | {
    "sweeps": "max_iter",
    "cell_rate": "lambda_rate",
    "initial_sigma": "IntialSigma",
}
ESTIMATORS = {
    "seed": "random_state",
    "chains": "n_chains",
    "cores": "n_jobs",
    "x": "X",
    "newdata": "X",
    "weights": "sample_weight",
    "fit": "model.fit_",
}

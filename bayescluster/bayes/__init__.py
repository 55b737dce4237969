"""The Bayesian partition model of Wakefield and Kim (2013).

Every method estimates the posterior *given at least one cluster*, with the Bayes factor B of
"any cluster" against "none". Neither depends on pi0, which enters in closed form at the end.
"""

"""The paper's ST-DGLM, dense and sparse."""

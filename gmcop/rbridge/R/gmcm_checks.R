# GMCM's log density of each row, for the theta in a file that gmcop wrote.
log_density <- function(path, u) {
  theta <- readRDS(path)
  if (!GMCM::is.theta(theta)) stop("GMCM does not accept the exported theta")
  # GMCM does not export its likelihood. A fine grid leaves only the error of its normal cdf.
  as.vector(GMCM:::dgmcm.loglik(theta, u, marginal.loglik = TRUE, res = 50000))
}
